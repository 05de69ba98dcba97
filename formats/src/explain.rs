//! A proof as a tree of text, with the paper's P(N) = ΣP(pᵢ) + … unfolded at each prime.

use std::collections::{HashMap, HashSet};

use num_bigint::BigUint;
use shorproof_shared::checker::abbreviate;
use shorproof_shared::{Certificate, Cost, Proof, Split, SplitMethod, Step};

/// Longer lists, such as the primes of a primorial, are cut short.
const MOST_ITEMS: usize = 12;

struct Tree {
    label: String,
    branches: Vec<Tree>,
    /// The next link of a chain, drawn below and not inside, so that a long chain stays on the screen.
    sequel: Option<Box<Tree>>,
}

impl From<String> for Tree {
    fn from(label: String) -> Self {
        Self {
            label,
            branches: Vec::new(),
            sequel: None,
        }
    }
}

impl Tree {
    fn draw(&self, mut lead: String, indent: &str, out: &mut String) {
        for tree in std::iter::successors(Some(self), |tree| tree.sequel.as_deref()) {
            *out += &format!("{lead}{}\n", tree.label);
            for (branch, position) in tree.branches.iter().zip(1..) {
                let (twig, trunk) = if position == tree.branches.len() {
                    ("└─ ", "   ")
                } else {
                    ("├─ ", "│  ")
                };
                branch.draw(format!("{indent}{twig}"), &format!("{indent}{trunk}"), out);
            }
            lead = indent.into();
        }
    }
}

/// Draws the proof. A prime that several steps rest on is drawn, and counted, once.
pub fn proof_tree(certificate: &Certificate) -> String {
    let mut builder = Builder {
        steps: certificate
            .steps
            .iter()
            .map(|step| (&step.n, step))
            .collect(),
        drawn: HashSet::new(),
    };
    let mut out = String::new();
    builder
        .prime(&certificate.n)
        .0
        .draw(String::new(), "", &mut out);
    out
}

/// What was really run, in one sentence.
pub fn cost_summary(cost: &Cost) -> String {
    let classical = format!(
        "{} by classical search",
        count(cost.classical_splits, "split")
    );
    if cost.shots == 0 {
        return format!("Nothing was simulated; {classical}.");
    }
    format!(
        "Simulated: {} from {} on up to {} qubits, with {}; {classical}.",
        count(cost.shor_splits, "Shor split"),
        count(cost.shots, "shot"),
        cost.qubits,
        count(cost.controlled_multiplications, "controlled multiplication"),
    )
}

struct Builder<'a> {
    steps: HashMap<&'a BigUint, &'a Step>,
    drawn: HashSet<&'a BigUint>,
}

impl<'a> Builder<'a> {
    /// The tree for n, and its P(n).
    fn prime(&mut self, n: &'a BigUint) -> (Tree, u64) {
        let name = abbreviate(n);
        let Some(&step) = self.steps.get(n) else {
            return (format!("{name} has no proof here").into(), 0);
        };
        if step.proof == Proof::Small {
            return (
                format!("{name} is prime, and small enough to test directly").into(),
                0,
            );
        }
        if !self.drawn.insert(n) {
            return (format!("{name} is prime, as above").into(), 0);
        }
        let notes = step.notes.as_deref().cloned().unwrap_or_default();
        let mut tree = Tree::from(format!("{name} is prime, by {}", step.proof.theorem()));
        tree.branches
            .extend(grounds(step, notes.trial_bound).map(Tree::from));
        tree.branches
            .extend(notes.splits.iter().take(MOST_ITEMS).map(split));
        if notes.splits.len() > MOST_ITEMS {
            tree.branches
                .push(format!("and {} more splits", notes.splits.len() - MOST_ITEMS).into());
        }
        tree.branches.extend(witnesses(&step.proof).map(Tree::from));

        let is_small = |p: &&BigUint| {
            self.steps
                .get(*p)
                .is_some_and(|step| step.proof == Proof::Small)
        };
        let (small, large): (Vec<_>, Vec<_>) =
            step.proof.premises().into_iter().partition(is_small);
        if !small.is_empty() {
            tree.branches.push(
                format!(
                    "small enough to test directly: {}",
                    list(small.into_iter().map(abbreviate), ", ")
                )
                .into(),
            );
        }
        let (mut terms, mut total) = (Vec::new(), notes.cost.operations);
        for &p in &large {
            let (below, operations) = self.prime(p);
            terms.push(format!("P({}) + ", short_name(p)));
            total = total.saturating_add(operations);
            if large.len() == 1 && p.bits() > 96 {
                tree.sequel = Some(Box::new(below));
            } else {
                tree.branches.push(below);
            }
        }
        let (quantum, terms) = (notes.cost.quantum_operations, terms.concat());
        let classical = notes.cost.operations.saturating_sub(quantum);
        let sum = format!("{terms}{quantum} in shots + {classical} in divisions and witnesses");
        tree.branches
            .push(format!("P({}) = {sum} = {total} operations", short_name(n)).into());
        (tree, total)
    }
}

/// The factorisation, or the curve, that the step stands on.
fn grounds(step: &Step, trial_bound: Option<u64>) -> Option<String> {
    let two = BigUint::from(2u32);
    let (side, mut rest, primes) = match &step.proof {
        Proof::Small => return None,
        Proof::Curve(curve) => {
            let (a, b, cofactor) = (
                short_name(&curve.a),
                short_name(&curve.b),
                short_name(&(&curve.m / &curve.q)),
            );
            return Some(format!(
                "y² = x³ + {a}·x + {b} has {cofactor} · {} points",
                short_name(&curve.q)
            ));
        }
        Proof::Proth { .. } | Proof::Pepin => ("N−1", &step.n - 1u32, vec![&two]),
        Proof::LucasLehmer => ("N+1", &step.n + 1u32, vec![&two]),
        Proof::Bls15 { .. } | Proof::Morrison { .. } => {
            ("N+1", &step.n + 1u32, step.proof.premises())
        }
        _ => ("N−1", &step.n - 1u32, step.proof.premises()),
    };
    let powers = primes.into_iter().map(|p| {
        let mut exponent = 0;
        while p.bits() > 1 && rest.bits() > 1 && (&rest % p).bits() == 0 {
            rest /= p;
            exponent += 1;
        }
        if exponent == 1 {
            short_name(p)
        } else {
            format!("{}^{exponent}", short_name(p))
        }
    });
    let mut text = format!("{side} = {}", list(powers, " · "));
    if rest.bits() > 1 {
        text += &format!(" · {} (not needed)", short_name(&rest));
    }
    Some(
        text + &trial_bound.map_or(String::new(), |bound| {
            format!(", with trial division to {bound}")
        }),
    )
}

fn split(split: &Split) -> Tree {
    let method = match split.method {
        SplitMethod::Shor(_) => "Shor split",
        SplitMethod::ShorPrimePower(_) => "Shor split of a prime power",
        SplitMethod::Rho => "classical split by rho",
        SplitMethod::PMinus1 => "classical split by P−1",
        SplitMethod::Ecm => "classical split by ECM",
        SplitMethod::Gcd => "gcd",
        SplitMethod::Root => "classical root",
        SplitMethod::Hint => "hint",
        SplitMethod::Algebraic => "algebraic split",
    };
    let mut tree = Tree::from(format!(
        "{method}: {} = {}",
        short_name(&split.of),
        list(split.into.iter().map(short_name), " · ")
    ));
    tree.branches.extend(split.method.shot().map(|shot| {
        let order = shot.order.map_or("none".into(), |order| order.to_string());
        let (qubits, bits) = (split.of.bits() + 1, shot.phase_bits);
        format!(
            "{qubits} qubits, base {}, measurement {} of 2^{bits}, order {order}",
            shot.base, shot.measurement
        )
        .into()
    }));
    tree
}

fn witnesses(proof: &Proof) -> Option<String> {
    Some(match proof {
        Proof::Theorem1 { witness, .. }
        | Proof::Bls3 { witness, .. }
        | Proof::Proth { witness } => {
            format!("witness {}", short_name(witness))
        }
        Proof::Theorem2 { factors } | Proof::Pocklington { factors } | Proof::Bls5 { factors } => {
            let pairs = factors.iter().map(|factor| {
                format!(
                    "{} for {}",
                    short_name(&factor.witness),
                    short_name(&factor.p)
                )
            });
            format!("witnesses: {}", list(pairs, ", "))
        }
        Proof::Bls15 {
            lucas_p, lucas_q, ..
        } => format!("Lucas sequence with P = {lucas_p}, Q = {lucas_q}"),
        Proof::Morrison { lucas_p, .. } => format!("Lucas sequence with P = {lucas_p}, Q = 1"),
        Proof::Curve(curve) => {
            format!("point ({}, {})", short_name(&curve.x), short_name(&curve.y))
        }
        Proof::Small | Proof::Pepin | Proof::LucasLehmer => return None,
    })
}

fn short_name(n: &BigUint) -> String {
    let digits = n.to_string();
    match digits.len() {
        ..=24 => digits,
        length => format!("{}...{}", &digits[..8], &digits[length - 8..]),
    }
}

fn list(items: impl Iterator<Item = String>, separator: &str) -> String {
    let mut items: Vec<_> = items.collect();
    if items.len() > MOST_ITEMS {
        let hidden = MOST_ITEMS - 2..items.len() - 1;
        items.splice(hidden.clone(), [format!("({} more)", hidden.len())]);
    }
    items.join(separator)
}

fn count(number: u32, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
