// How a Shor split came about: from the measurements to the order, and from the order to the factors.

import * as api from "./api.js";
import { h } from "./dom.js";
import { number } from "./numbers.js";
import { download } from "./parts.js";

/** With more peaks than this, the picture shows only those around the last measurement. */
const MOST_PEAKS = 32n;
const NEIGHBOURS = 3n;

/** The order's primes are sought this far, and the rest counts as one. */
const TRIAL_BOUND = 70_000n;

/** @typedef {{modulus: bigint, base: bigint, order: bigint, bits: number, measurements: bigint[]}} Shots */

/** @param {Shots} shots */
export function explanation(shots) {
  const { modulus, base, order, bits, measurements } = shots;
  const isShort = bits < 2 * modulus.toString(2).length;
  const recovery = isShort
    ? "A short measurement has too few bits to name its fraction, so lattice reduction finds the denominator that suits them all"
    : "Continued fractions find that fraction from the measurement, and a short search restores any factor that has cancelled";
  const circuit = `circuit${api.query({ modulus: `${modulus}`, base: `${base}`, phase_bits: bits })}`;
  return [
    h(
      "p",
      {},
      `The powers of ${base} modulo ${modulus} repeat with some period r, the order. A measurement, divided by `,
      power(2, bits),
      `, falls near a multiple of 1/r. ${recovery}. That gives r = ${order}, and indeed `,
      power(base, order),
      " ≡ 1.",
    ),
    picture(order, 1n << BigInt(bits), measurements),
    h("p", {}, factoring(shots)),
    h("div", { class: "controls" }, download("The circuit, as OpenQASM", circuit, { large: true })),
  ];
}

/** @type {(base: bigint | number, exponent: bigint | number) => Child} */
const power = (base, exponent) => [number(`${base}`), h("sup", {}, `${exponent}`)];

/**
 * @param {bigint} order
 * @param {bigint} turn the measurement that would be a phase of 1
 * @param {bigint[]} measurements
 */
function picture(order, turn, measurements) {
  const nearest = (measurements[measurements.length - 1] * order + turn / 2n) / turn;
  const isWhole = order <= MOST_PEAKS;
  const [first, last] = isWhole ? [0n, order] : [nearest - NEIGHBOURS, nearest + NEIGHBOURS];
  const count = Number(last - first);
  const x = (/** @type {number} */ peaks) => 10 + (300 * peaks) / count;
  // A peak is as wide as one step of the measurement to each side.
  const width = Math.max(1.5, x(Number(order) / Number(turn)) - x(0));
  const peaks = Array.from(
    { length: isWhole ? count : count + 1 },
    (_, at) => `M${x(at) - width} 44l${width} -40l${width} 40`,
  );
  const places = measurements.map((it) => Number(((it * order - first * turn) * 1000n) / turn) / 1000);
  const marks = places.filter((at) => at >= 0 && at <= count).map((at) => `M${x(at)} 45l5 10h-10z`);
  const which = isWhole ? `All ${order} peaks` : `${count + 1} of the ${order} peaks`;
  const caption = `${which}. ▲ marks ${marks.length > 1 ? "the measurements" : "a measurement"}.`;
  const end = (/** @type {bigint} */ peak) => h("small", {}, `${peak}/${order}`);
  return h(
    "figure",
    { class: "peaks" },
    h(
      "svg",
      { viewBox: "0 0 320 56", role: "img", "aria-label": caption },
      h("path", { class: "trace", d: `M0 44H320${peaks.join("")}` }),
      h("path", { class: "marks", d: marks.join("") }),
    ),
    h("div", { class: "progress" }, end(first), end(last)),
    h("figcaption", {}, h("small", {}, caption)),
  );
}

/**
 * The first gcd that the prover's own rule finds.
 * @param {Shots} shots
 * @returns {Child}
 */
function factoring({ modulus, base, order }) {
  for (const prime of primesOf(order)) {
    for (let exponent = order; exponent % prime === 0n;) {
      exponent /= prime;
      const factor = gcd(powerModulo(base, exponent, modulus) - 1n, modulus);
      if (factor === 1n || factor === modulus) continue;
      return [
        `At r/${order / exponent} the powers are back at 1 modulo a part of ${modulus}, and not yet modulo the rest. So gcd(`,
        power(base, exponent),
        ` − 1, ${modulus}) = ${factor} is a factor.`,
      ];
    }
  }
  const shared = gcd(order, modulus);
  if (shared === 1n) return "The factors follow from gcds with powers of the base, at divisors of r.";
  return `The order shares a factor with a modulus that holds a prime twice: gcd(${order}, ${modulus}) = ${shared}.`;
}

/** @param {bigint} n */
function* primesOf(n) {
  for (let prime = 2n; prime * prime <= n && prime <= TRIAL_BOUND; prime++) {
    if (n % prime === 0n) yield prime;
    while (n % prime === 0n) n /= prime;
  }
  if (n > 1n) yield n;
}

/** @type {(a: bigint, b: bigint) => bigint} */
const gcd = (a, b) => (b === 0n ? a : gcd(b, a % b));

/** @type {(base: bigint, exponent: bigint, modulus: bigint) => bigint} */
const powerModulo = (base, exponent, modulus) =>
  exponent === 0n
    ? 1n
    : (powerModulo((base * base) % modulus, exponent / 2n, modulus) * base ** (exponent % 2n)) % modulus;
