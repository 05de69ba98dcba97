// Each theorem's name, and what it says. N is the number that a step proves prime.

const ORDER = "Then some number has order N − 1 modulo N, which only a prime allows.";

/** @type {Record<string, [name: string, statement: string]>} */
const THEOREMS = {
  small: ["small enough to test directly", "Below 2⁶⁴, strong tests to a few known bases never err."],
  theorem1: [
    "Theorem 1",
    `All the primes p of N − 1 are known, and one witness a has a^(N−1) ≡ 1 but a^((N−1)/p) ≢ 1 for every p. ${ORDER}`,
  ],
  theorem2: [
    "Theorem 2",
    `All the primes p of N − 1 are known, and each has a witness a with a^(N−1) ≡ 1 but a^((N−1)/p) ≢ 1. ${ORDER}`,
  ],
  pocklington: [
    "Pocklington",
    "The witnesses show that every prime of N is 1 modulo the factored part F of N − 1. Since F > √N, N has only one.",
  ],
  bls5: [
    "BLS75 Theorem 5",
    "The witnesses show that every prime of N is 1 modulo the factored part F of N − 1. F is near ∛N or above, so N has " +
      "at most two, and a number that would then be a square is not one.",
  ],
  bls3: [
    "BLS75 Theorem 3",
    "A prime q divides N − 1, and the witness shows that some prime of N is 1 modulo 2q. Since 2q + 1 > √N, that is N.",
  ],
  bls15: [
    "BLS75 Theorem 15",
    "A prime q divides N + 1, and a Lucas sequence shows that some prime of N is ±1 modulo 2q. Since 2q − 1 > √N, that is N.",
  ],
  proth: ["Proth", "N = k·2ⁿ + 1 with k < 2ⁿ is prime if some witness a has a^((N−1)/2) ≡ −1."],
  pepin: ["Pépin", "N = 2ⁿ + 1 is prime if 3^((N−1)/2) ≡ −1."],
  morrison: [
    "Morrison",
    "A Lucas sequence shows that every prime of N is ±1 modulo the factored part F of N + 1. F is above ∛N, so N has at " +
      "most two, and numbers that would then be squares are not.",
  ],
  lucas_lehmer: ["Lucas-Lehmer", "N = 2ᵖ − 1 is prime if p − 2 steps of s → s² − 2 lead from 4 to 0 modulo N."],
  curve: [
    "elliptic curve",
    "A point of the curve has prime order q modulo every prime of N. Modulo a prime below √N no curve has that many " +
      "points (Hasse), so N has none.",
  ],
};

/** @param {string} by */
export const theorem = (by) => THEOREMS[by]?.[0] ?? by;

/** @param {string} by */
export const statement = (by) => THEOREMS[by]?.[1];
