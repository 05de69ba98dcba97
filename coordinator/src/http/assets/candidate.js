// One candidate: its verdict, and its proof as far as it has come.

import * as api from "./api.js";
import { h } from "./dom.js";
import { counted, duration, grouped, sentence, shortened } from "./format.js";
import { number, told, whole } from "./numbers.js";
import { card, download, empty, evidence, facts, trail } from "./parts.js";
import { awaited, verdictBadges } from "./progress.js";
import { series } from "./steps.js";
import { proofTree } from "./tree.js";

const EXPORTS = [
  ["mpu", "Math::Prime::Util"],
  ["pari", "PARI/GP"],
  ["primo", "Primo"],
  ["coq", "Coq"],
];

/**
 * @param {URLSearchParams} _search
 * @param {string} id
 * @param {string} index
 * @returns {Promise<Page>}
 */
export async function candidateView(_search, id, index) {
  const [candidate, job, cluster] = await Promise.all([api.candidate(id, index), api.job(id), api.cluster()]);
  const { n, verdict, input, fields, half, subgroup } = candidate;
  const title = shortened(input, 60) || "(empty)";
  const heading = h("h1", { class: "number" }, title);
  const content = [
    trail(
      ["Jobs", "#/"],
      [`Job ${id}`, `#/jobs/${id}`],
      [`Entry ${grouped(candidate.index + 1)}`, `#/jobs/${id}/${index}`],
    ),
    h("div", { class: "title" }, heading, verdictBadges(candidate), verdict === "prime" && downloads(id, index)),
    h(
      "section",
      { class: "card", key: "summary", "aria-label": "Summary" },
      (n ?? input) !== title && whole(n ?? input),
      verdict ? conclusion(candidate) : h("div", {}, awaited(job, cluster, candidate)),
      factors(candidate),
      candidate.group?.flaw && h("p", {}, sentence(candidate.group.flaw)),
      fields && facts(Object.entries(fields)),
      n && facts([["Digits", grouped(n.replace("-", "").length)], ...effort(candidate)]),
    ),
    n && proof(n, candidate),
    half && companion("Its half, (N − 1)/2", half),
    subgroup && companion("The subgroup’s order q", subgroup),
  ];
  // A retry can still change an undecided candidate.
  return { title, content, isFinal: verdict !== undefined && verdict !== "undecided" };
}

/**
 * @param {string} id
 * @param {string} index
 */
function downloads(id, index) {
  const path = `jobs/${id}/candidates/${index}/certificate`;
  return h(
    "div",
    { class: "controls" },
    download("Download certificate", path, { kind: "primary" }),
    h("small", {}, "or for"),
    EXPORTS.map(([format, label]) => download(label, `${path}?format=${format}`)),
  );
}

/** @param {Candidate} candidate */
function conclusion({ verdict, evidence: found, reason }) {
  if (found) return h("p", {}, found.factor ? "It is " : "It ", evidence(found), ".");
  if (verdict === "neither") return h("p", {}, "An integer below 2 is neither prime nor composite.");
  return reason && h("p", {}, told(sentence(reason)));
}

/** @param {Candidate} candidate */
function factors({ factorization, partial }) {
  const known = (factorization ?? partial)?.factors;
  const powers =
    known && series(known, ({ p, exponent }) => [number(p), exponent > 1 && h("sup", {}, exponent)], " · ");
  return known && h("p", {}, "Proved factors: ", powers, partial && [". They leave ", number(partial.cofactor)], ".");
}

/**
 * @param {string} title
 * @param {Candidate} record
 */
function companion(title, record) {
  const { n = "", certificate } = record;
  const content = certificate ? proofTree(n, certificate.steps, []) : conclusion(record);
  return card(title, h("p", {}, number(n), " ", verdictBadges(record)), content);
}

/**
 * @param {Candidate} candidate
 * @returns {[string, Child][]}
 */
function effort({ cost, certificate, live }) {
  if (live)
    return [
      ["Time in finished tasks", duration(live.seconds)],
      ["Numbers still open", grouped(live.open.length)],
    ];
  if (!cost || !certificate) return [];
  return [
    ["Primes in the proof", grouped(certificate.steps.length)],
    ["Shor splits", grouped(cost.shor_splits)],
    ["Shots", grouped(cost.shots)],
    ["Largest register", cost.qubits > 0 ? counted(cost.qubits, "qubit") : "none"],
    ["Classical splits", grouped(cost.classical_splits)],
  ];
}

/**
 * @param {string} n
 * @param {Candidate} candidate
 */
function proof(n, { certificate, live, state }) {
  if (certificate) return card("Proof", proofTree(n, certificate.steps, []));
  if (live) return card("Proof", proofTree(n, live.steps, live.open));
  if (state === "cancelled") return card("Proof", empty("The job was cancelled before this was decided."));
  return state !== "finished" && card("Proof", empty("The proof will grow here once its turn comes."));
}
