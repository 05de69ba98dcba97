//! Montgomery curves By² = x³ + Ax² + x, one in each lane of a bank, on X and Z alone.

use shorproof_arith::lanes::Bank;

use super::chain::{Chain, Rule};

/// (A + 2) / 4 is kept as a fraction: one more product a doubling, but no inverse.
const NUMERATOR: usize = 0;
const DENOMINATOR: usize = 1;
/// Scratch registers, which are consecutive.
pub(super) const T: [usize; 4] = [2, 3, 4, 5];
/// The registers from here on are the caller's.
pub(super) const FIRST_FREE: usize = 6;

/// Where a point is held. A sum reads `sum` of its terms, and `x` of their difference.
#[derive(Clone, Copy)]
pub(super) struct Point {
    /// X, and after it Z.
    pub x: usize,
    /// X + Z, and after it X − Z.
    pub sum: usize,
}

impl Point {
    pub const REGISTERS: usize = 4;

    pub const fn at(first: usize) -> Self {
        Self {
            x: first,
            sum: first + 2,
        }
    }
}

pub(super) struct Curves<'b> {
    pub bank: &'b mut dyn Bank,
}

impl Curves<'_> {
    /// Sets up Suyama's curve for each lane's σ ≥ 6, whose order is a multiple of 12, and its
    /// point. With u = σ² − 5 and v = 4σ, the point is (u³ : v³), and (A + 2) / 4 is
    /// (v − u)³(3u + v) / 16u³v.
    pub fn start(&mut self, sigmas: &[u32], point: Point) {
        let (bank, [u, v, a, b]) = (&mut *self.bank, T);
        let constant =
            |bank: &mut dyn Bank, value| bank.load(b, &[value; shorproof_arith::lanes::LANES]);
        bank.load(a, sigmas);
        constant(bank, 4);
        bank.mul(v, a, b);
        bank.sqr(u, a);
        constant(bank, 5);
        bank.sub(u, u, b);
        // A difference must pass through a product before it is added to.
        constant(bank, 1);
        bank.mul(u, u, b);
        bank.sub(a, v, u);
        for (cube, root) in [(point.x, u), (point.x + 1, v), (NUMERATOR, a)] {
            bank.sqr(cube, root);
            bank.mul(cube, cube, root);
        }
        constant(bank, 3);
        bank.mul(a, u, b);
        bank.add(a, a, v);
        bank.mul(NUMERATOR, NUMERATOR, a);
        constant(bank, 16);
        bank.mul(a, v, b);
        bank.mul(DENOMINATOR, point.x, a);
        bank.sum_and_difference(point.sum, point.x, point.x + 1);
    }

    pub fn copy(&mut self, to: Point, p: Point) {
        for offset in 0..2 {
            self.bank.copy(to.x + offset, p.x + offset);
            self.bank.copy(to.sum + offset, p.sum + offset);
        }
    }

    /// `to` may be `p`.
    pub fn double(&mut self, to: Point, p: Point) {
        let (bank, [plus, minus, gap, _]) = (&mut *self.bank, T);
        bank.sqr(plus, p.sum);
        bank.sqr(minus, p.sum + 1);
        bank.sub(gap, plus, minus);
        bank.mul(minus, minus, DENOMINATOR);
        bank.mul(to.x + 1, gap, NUMERATOR);
        bank.mul(to.x, plus, minus);
        bank.add(minus, minus, to.x + 1);
        bank.mul(to.x + 1, gap, minus);
        bank.sum_and_difference(to.sum, to.x, to.x + 1);
    }

    /// p + q, given p − q. `to` may be `p` or `q`, but has not the X and Z of the difference.
    pub fn add(&mut self, to: Point, p: Point, q: Point, difference: Point) {
        let (bank, [first, second, plus, minus]) = (&mut *self.bank, T);
        bank.mul(first, p.sum + 1, q.sum);
        bank.mul(second, p.sum, q.sum + 1);
        bank.sum_and_difference(plus, first, second);
        bank.sqr(plus, plus);
        bank.sqr(minus, minus);
        bank.mul(to.x, plus, difference.x + 1);
        bank.mul(to.x + 1, minus, difference.x);
        bank.sum_and_difference(to.sum, to.x, to.x + 1);
    }

    /// Multiplies the first point by a chain's prime, with the others as scratch. The product is
    /// the first of the points returned, which are the same four in another order.
    pub fn multiply(
        &mut self,
        chain: Chain,
        [mut b, mut a, mut c, mut spare]: [Point; 4],
    ) -> [Point; 4] {
        self.copy(c, b);
        self.double(a, b);
        for rule in chain {
            match rule {
                Rule::Swap => (a, b) = (b, a),
                Rule::Add => {
                    self.add(spare, a, b, c);
                    (b, c, spare) = (spare, b, c);
                }
                Rule::AddAndDouble => {
                    self.add(b, a, b, c);
                    self.double(a, a);
                }
                Rule::DoubleA => {
                    self.add(c, a, c, b);
                    self.double(a, a);
                }
                Rule::DoubleB => {
                    self.add(c, c, b, a);
                    self.double(b, b);
                }
            }
        }
        self.add(a, a, b, c);
        [a, b, c, spare]
    }
}
