//! Multiplication modulo M as a transpose.
//!
//! With b = a⁻¹, the amplitude at y = j·a + i reads from x = j + i·b. Along a row j the targets are
//! consecutive, and down a column i the sources are. Mark the first J row starts j·a on the circle,
//! and let each row own the arc up to the next mark: every y is covered once. At each stage of
//! Euclid's algorithm on a and M the arcs have just two lengths, so the rows form two rectangles.
//! The stage with the shortest sides has the longest runs. No run passes M, since both y = 0 and
//! x = 0 lie in the corner.

use std::ops::Range;

use crate::modular::Modulus;
use crate::sampler::Round;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tile {
    pub rows: Range<u64>,
    pub columns: Range<u64>,
}

impl Tile {
    pub fn height(&self) -> u64 {
        self.rows.end - self.rows.start
    }

    pub fn width(&self) -> u64 {
        self.columns.end - self.columns.start
    }

    /// The first `count` rows, and the rest.
    pub fn cut_rows(&self, count: u64) -> [Self; 2] {
        let Range { start, end } = self.rows;
        [start..start + count, start + count..end].map(|rows| Self {
            rows,
            ..self.clone()
        })
    }

    /// The first `count` columns, and the rest.
    pub fn cut_columns(&self, count: u64) -> [Self; 2] {
        let Range { start, end } = self.columns;
        [start..start + count, start + count..end].map(|columns| Self {
            columns,
            ..self.clone()
        })
    }

    /// Even pieces of at most this height and width, band by band.
    pub fn grid(self, height: u64, width: u64) -> impl Iterator<Item = Self> {
        pieces(self.rows, height).flat_map(move |rows| {
            pieces(self.columns.clone(), width).map(move |columns| Self {
                rows: rows.clone(),
                columns,
            })
        })
    }
}

fn pieces(range: Range<u64>, most: u64) -> impl Iterator<Item = Range<u64>> {
    let len = range.end - range.start;
    let count = len.div_ceil(most);
    let edge = move |index: u64| range.start + len / count * index + index.min(len % count);
    (0..count).map(move |index| edge(index)..edge(index + 1))
}

pub struct Tiling {
    modulus: Modulus,
    multiplier: u64,
    inverse: u64,
    pub rectangles: [Tile; 2],
}

impl Tiling {
    pub fn new(modulus: Modulus, round: Round) -> Self {
        // Row `up` starts `above` past zero and row `down` starts `below` short of it, and no
        // earlier row is nearer. So `down` rows have arcs of `above`, and `up` rows of `below`.
        let (mut up, mut above) = (1, round.multiplier);
        let (mut down, mut below) = (1, modulus.0 - round.multiplier);
        let mut best = [up, above, down, below];
        while above != below {
            if above > below {
                let steps = (above - 1) / below;
                (up, above) = (up + steps * down, above - steps * below);
            } else {
                let steps = (below - 1) / above;
                (down, below) = (down + steps * up, below - steps * above);
            }
            best = std::cmp::min_by_key(best, [up, above, down, below], |sides| {
                sides.iter().sum::<u64>()
            });
        }
        let [up, above, down, below] = best;
        Self {
            modulus,
            multiplier: round.multiplier,
            inverse: round.inverse,
            rectangles: [
                Tile {
                    rows: 0..down,
                    columns: 0..above,
                },
                Tile {
                    rows: down..down + up,
                    columns: 0..below,
                },
            ],
        }
    }

    /// How many runs there are, rows and columns together.
    pub fn runs(&self) -> u64 {
        self.rectangles
            .iter()
            .map(|tile| tile.height() + tile.width())
            .sum()
    }

    /// Where each row of a tile is written.
    pub fn targets(&self, tile: &Tile) -> impl Iterator<Item = u64> {
        let first = self.modulus.mul(tile.rows.start, self.multiplier) + tile.columns.start;
        self.walk(first, self.multiplier, tile.height())
    }

    /// Where each column of a tile is read.
    pub fn sources(&self, tile: &Tile) -> impl Iterator<Item = u64> {
        let first = self.modulus.mul(tile.columns.start, self.inverse) + tile.rows.start;
        self.walk(first, self.inverse, tile.width())
    }

    fn walk(&self, first: u64, step: u64, count: u64) -> impl Iterator<Item = u64> {
        let mut next = first;
        (0..count as usize).map(move |_| {
            let at = next;
            next = self.modulus.add(at, step);
            at
        })
    }
}
