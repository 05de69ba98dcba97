//! Modular multiplication by a constant, from X, CNOT and Toffoli gates, on 2n + 3 qubits.
//!
//! It follows Häner, Roetteler and Svore (2017): a constant is added with no clean register, on
//! qubits that are borrowed in any state and given back. Constants enter only through X and CNOT
//! gates, so the Toffoli gates depend on the size alone. Each shares a qubit with the one before it.

use num_bigint::BigUint;

pub type Wire = u32;

/// What takes the gates.
pub trait Sink {
    /// Flips the last wire if all the others, at most two, are 1.
    fn flip(&mut self, wires: &[Wire]);

    fn call(&mut self, block: Block, wires: &[Wire]);
}

/// A gate that is made of others. Registers start with their least significant bit.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Block {
    /// sum += addend + carry, modulo 2 to this width.
    Ripple(usize),
    /// If the control is 1, b += the constant, modulo 2ⁿ.
    Add(BigUint),
    /// If the control is 1, the target is flipped where b + the constant reaches 2ⁿ.
    Overflows(BigUint),
    /// If the control is 1, b += the constant, modulo the modulus. The flag starts and ends as 0.
    AddModulo(BigUint),
    /// If the control is 1, x is multiplied modulo the modulus. The rest starts and ends as 0.
    Multiply { by: BigUint, inverse: BigUint },
}

impl Block {
    /// Its wires in order, by name and count, for a modulus of n bits.
    pub fn registers(&self, n: usize) -> Vec<(&'static str, usize)> {
        match *self {
            Self::Ripple(width) => vec![("carry", 1), ("addend", width), ("sum", width)],
            Self::Add(_) => vec![("control", 1), ("b", n), ("borrowed", n + 1)],
            Self::Overflows(_) => {
                vec![("control", 1), ("b", n), ("borrowed", n + 1), ("target", 1)]
            }
            Self::AddModulo(_) => vec![("control", 1), ("b", n), ("borrowed", n + 1), ("flag", 1)],
            Self::Multiply { .. } => vec![("control", 1), ("x", n), ("b", n), ("flag", 2)],
        }
    }

    pub fn build(&self, modulus: &BigUint, wires: &[Wire], sink: &mut impl Sink) {
        let (n, first) = (modulus.bits() as usize, wires[0]);
        let part = |index: usize, width: usize| &wires[1 + index..][..width];
        let last = wires[wires.len() - 1];
        match self {
            &Self::Ripple(width) => ripple(first, part(0, width), part(width, width), sink),
            Self::Add(constant) => add(
                first,
                (part(0, n), &bits(constant, n)),
                part(n, n + 1),
                sink,
            ),
            Self::Overflows(constant) => carry(
                first,
                (part(0, n), &bits(constant, n)),
                part(n, n + 1),
                last,
                sink,
            ),
            Self::AddModulo(constant) => add_modulo(constant, modulus, wires, sink),
            Self::Multiply { by, inverse } => multiply([by, inverse], modulus, wires, sink),
        }
    }
}

fn bits(constant: &BigUint, count: usize) -> Vec<bool> {
    (0..count as u64).map(|bit| constant.bit(bit)).collect()
}

/// b = by·x; swap the two; b −= inverse·x, which clears it.
fn multiply([by, inverse]: [&BigUint; 2], modulus: &BigUint, wires: &[Wire], sink: &mut impl Sink) {
    let n = modulus.bits() as usize;
    let (control, x, b) = (wires[0], &wires[1..=n], &wires[n + 1..=2 * n]);
    let (both, flag) = (wires[2 * n + 1], wires[2 * n + 2]);
    let adder = [&[both], b, &[control], x, &[flag]].concat();
    for (pass, mut constant) in [by.clone(), modulus - inverse].into_iter().enumerate() {
        for &bit in x {
            sink.flip(&[control, bit, both]);
            sink.call(Block::AddModulo(constant.clone()), &adder);
            sink.flip(&[control, bit, both]);
            constant = (constant << 1) % modulus;
        }
        for (&x, &b) in x.iter().zip(b).filter(|_| pass == 0) {
            sink.flip(&[b, x]);
            sink.flip(&[control, x, b]);
            sink.flip(&[b, x]);
        }
    }
}

/// The flag notes that the sum reaches the modulus, which it did just if it ends below the constant.
fn add_modulo(constant: &BigUint, modulus: &BigUint, wires: &[Wire], sink: &mut impl Sink) {
    let n = modulus.bits() as usize;
    let minus_modulus = (BigUint::from(1u32) << n) - modulus;
    let (&flag, adder) = wires.split_last().expect("it has a flag");
    sink.call(Block::Overflows(&minus_modulus + constant), wires);
    sink.call(Block::Add(constant.clone()), adder);
    sink.call(Block::Add(minus_modulus), &[&[flag], &adder[1..]].concat());
    wires[1..=n].iter().for_each(|&b| sink.flip(&[b]));
    sink.call(Block::Overflows(constant.clone()), wires);
    wires[1..=n].iter().for_each(|&b| sink.flip(&[b]));
}

/// A register, and the bits of a constant for it.
type Operands<'a> = (&'a [Wire], &'a [bool]);

/// Gives the high half the low half's carry, and then adds within each half.
///
/// The carry toggles a borrowed bit d between a subtraction and an addition with d as their carry,
/// which leaves ±1. Where d was 1, complementing the half around that turns the sign.
fn add(control: Wire, (b, constant): Operands, borrowed: &[Wire], sink: &mut impl Sink) {
    if let [only] = *b {
        return constant
            .iter()
            .filter(|&&bit| bit)
            .for_each(|_| sink.flip(&[control, only]));
    }
    let half = b.len().div_ceil(2);
    let (low, high, d) = (
        (&b[..half], &constant[..half]),
        &b[half..],
        borrowed[borrowed.len() - 1],
    );
    let ripple = [&[d], &borrowed[..high.len()], high].concat();
    high.iter().for_each(|&bit| sink.flip(&[d, bit]));
    high.iter().for_each(|&bit| sink.flip(&[bit]));
    sink.call(Block::Ripple(high.len()), &ripple);
    high.iter().for_each(|&bit| sink.flip(&[bit]));
    carry(control, low, borrowed, d, sink);
    sink.call(Block::Ripple(high.len()), &ripple);
    carry(control, low, borrowed, d, sink);
    high.iter().for_each(|&bit| sink.flip(&[d, bit]));
    add(control, low, borrowed, sink);
    add(control, (high, &constant[half..]), borrowed, sink);
}

/// Flips the target by the carry out of b + constant, if the control is 1.
///
/// A ladder down and up toggles one borrowed qubit by each carry, and a second gives them back.
fn carry(
    control: Wire,
    (b, constant): Operands,
    borrowed: &[Wire],
    target: Wire,
    sink: &mut impl Sink,
) {
    let out_of = |bit: usize| borrowed[b.len() - 1 - bit];
    // Where the constant has a 1, the carry out is b ∨ carry = b ⊕ (¬b ∧ carry).
    let ones = || (1..b.len()).filter(|&bit| constant[bit]);
    ones().for_each(|bit| sink.flip(&[b[bit]]));
    for _ in 0..2 {
        sink.flip(&[control, borrowed[0], target]);
        (1..b.len())
            .rev()
            .for_each(|bit| sink.flip(&[out_of(bit - 1), b[bit], out_of(bit)]));
        for bit in 0..b.len() {
            if constant[bit] {
                sink.flip(&[b[bit], out_of(bit)]);
            }
            if bit > 0 && constant[bit] {
                sink.flip(&[out_of(bit)]);
            }
            if bit > 0 {
                sink.flip(&[out_of(bit - 1), b[bit], out_of(bit)]);
            }
        }
    }
    ones().for_each(|bit| sink.flip(&[b[bit]]));
}

/// Cuccaro, Draper, Kutin and Moulton's adder, without its carry out.
fn ripple(carry: Wire, addend: &[Wire], sum: &[Wire], sink: &mut impl Sink) {
    let (top, into) = (sum.len() - 1, |bit: usize| {
        bit.checked_sub(1).map_or(carry, |below| addend[below])
    });
    for bit in 0..top {
        sink.flip(&[addend[bit], sum[bit]]);
        sink.flip(&[addend[bit], into(bit)]);
        sink.flip(&[into(bit), sum[bit], addend[bit]]);
    }
    sink.flip(&[addend[top], sum[top]]);
    sink.flip(&[into(top), sum[top]]);
    for bit in (0..top).rev() {
        sink.flip(&[into(bit), sum[bit], addend[bit]]);
        sink.flip(&[addend[bit], into(bit)]);
        sink.flip(&[into(bit), sum[bit]]);
    }
}
