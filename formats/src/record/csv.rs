//! A record as a row of a table.

use num_bigint::Sign;
use shorproof_shared::{Evidence, Record, Verdict};

use crate::csv::{Cell, put_cells};

pub const HEADER: &str =
    "line,input,n,verdict,factor,witness,shor_splits,classical_splits,shots,qubits,reason,file\n";

pub fn write(record: &Record, out: &mut Vec<u8>) {
    let negative = record.n.as_ref().filter(|n| n.sign() == Sign::Minus);
    let negative = negative.map(ToString::to_string);
    let n = match (&negative, &record.n) {
        (Some(text), _) => Cell::Text(text),
        (_, Some(n)) => Cell::Number(n.magnitude()),
        _ => Cell::Empty,
    };
    let ([mut factor, mut witness, mut why], mut counts) = ([Cell::Empty; 3], [Cell::Empty; 4]);
    match &record.verdict {
        Verdict::Prime { cost, .. } => {
            let all = [
                cost.shor_splits,
                cost.classical_splits,
                cost.shots,
                cost.qubits,
            ];
            counts = all.map(|count| Cell::Count(count.into()));
        }
        Verdict::Composite { evidence, .. } => match evidence {
            Evidence::Factor(number) => factor = Cell::Number(number),
            Evidence::Witness(number) => witness = Cell::Number(number),
        },
        Verdict::Neither => {}
        Verdict::Invalid { reason } | Verdict::Undecided { reason } => why = Cell::Text(reason),
    }
    let [shor_splits, classical_splits, shots, qubits] = counts;
    put_cells(
        out,
        [
            Cell::Count(record.line),
            Cell::Text(&record.input),
            n,
            Cell::Word(record.verdict.name()),
            factor,
            witness,
            shor_splits,
            classical_splits,
            shots,
            qubits,
            why,
            record.file.as_deref().map_or(Cell::Empty, Cell::Text),
        ],
    );
}
