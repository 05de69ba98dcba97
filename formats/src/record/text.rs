//! One line for people: `561: composite (factor 3)`.

use shorproof_shared::{Annotated, Evidence, Record, Verdict};

use crate::printable;
use crate::text::put::{is_all, put, put_decimal, put_integer};

/// With what an audit found, and the kept cells.
pub fn write_annotated(record: &Annotated<Record>, out: &mut Vec<u8>) {
    write(record, out);
    if !record.is_annotated() {
        return;
    }
    let beside = record.annotations();
    let said = |name: &str, of: &Annotated<Record>| format!("{name} is {}", of.verdict.name());
    let half = beside.half.as_ref().map(|half| match record.is_safe() {
        Some(true) => "safe".into(),
        Some(false) => "not safe".into(),
        None => said("(n−1)/2", half),
    });
    let q = beside.subgroup.as_ref().map(|q| said("q", q));
    let flaw = beside.group.as_ref().and_then(|group| group.flaw.clone());
    let fields = beside
        .fields
        .iter()
        .map(|(name, value)| format!("{name}: {value}"));
    let source = beside
        .has_device_shots()
        .then(|| "shots from a device".into());
    for remark in [source, half, q, flaw].into_iter().flatten().chain(fields) {
        put(out, "; ");
        put_printable(out, &remark);
    }
}

pub fn write(record: &Record, out: &mut Vec<u8>) {
    put_printable(out, &record.input);
    put(out, ": ");
    put(out, record.verdict.name());
    put(out, " (");
    match &record.verdict {
        Verdict::Prime { certificate, cost } => {
            put(
                out,
                certificate
                    .steps
                    .first()
                    .map_or("no steps", |step| step.proof.theorem()),
            );
            if cost.shor_splits > 0 {
                put(out, ", ");
                put_integer(out, cost.shor_splits);
                put(
                    out,
                    if cost.shor_splits == 1 {
                        " Shor split on "
                    } else {
                        " Shor splits on up to "
                    },
                );
                put_integer(out, cost.qubits);
                put(out, " qubits");
            }
        }
        Verdict::Composite { evidence, .. } => {
            let (kind, number) = match evidence {
                Evidence::Factor(factor) => ("factor ", factor),
                Evidence::Witness(base) => ("witness ", base),
            };
            put(out, kind);
            put_decimal(out, number);
        }
        Verdict::Neither => put(out, "below 2"),
        Verdict::Invalid { reason } => {
            if let Some(file) = &record.file {
                put_printable(out, file);
                put(out, ", ");
            }
            put(out, "line ");
            put_integer(out, record.line);
            put(out, ": ");
            put_printable(out, reason);
        }
        Verdict::Undecided { reason } => put_printable(out, reason),
    }
    out.push(b')');
}

fn put_printable(out: &mut Vec<u8>, text: &str) {
    if is_all(text, |byte| (b' '..=b'~').contains(&byte)) {
        put(out, text);
    } else {
        put(out, &printable(text));
    }
}
