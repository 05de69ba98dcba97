// A page of a job's candidates. Pages are found by position in the list, so the last of a million
// comes as quickly as the first.

import * as api from "./api.js";
import { h } from "./dom.js";
import { condensed, counted, grouped } from "./format.js";
import { badge, empty, evidence, step, table } from "./parts.js";
import { VERDICTS } from "./progress.js";
import { theorem } from "./steps.js";

const PAGE = 50;

/**
 * @param {Job} job
 * @param {URLSearchParams} search
 */
export async function results(job, search) {
  const [only, from, before] = ["only", "from", "before"].map((name) => search.get(name));
  /** @type {(position: Record<string, number>) => string} */
  const link = (position) => `#/jobs/${job.job}${api.query({ only, ...position })}`;

  // One row more than a page tells whether there is another page that way.
  const { candidates } = await api.candidates(String(job.job), api.query({ only, from, before, limit: PAGE + 1 }));
  const hasMore = candidates.length > PAGE;
  const rows = before ? candidates.slice(-PAGE) : candidates.slice(0, PAGE);
  const hasEarlier = before ? hasMore : Number(from) > 0;
  const hasLater = before ? Number(before) < job.candidates : hasMore;
  const start = rows.at(0)?.index ?? Number(from ?? 0);
  const end = (rows.at(-1)?.index ?? -1) + 1;

  /** @param {Event & {currentTarget: HTMLFormElement}} event */
  const jump = (event) => {
    event.preventDefault();
    location.hash = link({ from: event.currentTarget.position.valueAsNumber - 1 });
  };
  const position = { name: "position", type: "number", min: 1, max: job.candidates, required: true };
  const pager = h(
    "nav",
    { class: "controls pager", key: "pager", "aria-label": "Pages" },
    step("First", hasEarlier && link({})),
    step("Previous", hasEarlier && link({ before: start })),
    step("Next", hasLater && link({ from: end })),
    step("Last", hasLater && link({ before: job.candidates })),
    h("small", {}, rows.length > 0 && `Entries ${grouped(start + 1)} to ${grouped(end)} of ${grouped(job.candidates)}`),
    h("form", { onsubmit: jump }, h("input", { ...position, placeholder: "Go to entry", "aria-label": "Go to entry" })),
  );
  return [
    filters(job, only),
    (hasEarlier || hasLater) && pager,
    rows.length > 0
      ? table(
          "results",
          ["Entry", "Candidate", "Verdict", "Why"],
          rows.map((row) => tableRow(job, row)),
        )
      : empty(job.state === "running" ? "Nothing here just now." : "Nothing here."),
  ];
}

/**
 * @param {Job} job
 * @param {string | null} only
 */
function filters(job, only) {
  /** @type {(name: string | null, label: string, count?: number) => Child} */
  const filter = (name, label, count) =>
    (count !== 0 || name === only) &&
    h(
      "a",
      {
        key: label,
        class: name ?? "",
        href: `#/jobs/${job.job}${api.query({ only: name })}`,
        "aria-current": String(name === only),
      },
      label,
      count !== undefined && h("b", {}, grouped(count)),
    );
  return h(
    "nav",
    { class: "filters", "aria-label": "Filter" },
    filter(null, "all", job.candidates),
    VERDICTS.map((verdict) => filter(verdict, verdict, job.tally[verdict])),
    filter("simulated", "with a Shor split", job.tally.simulated),
    (job.state === "running" || only === "running") && filter("running", "in progress"),
  );
}

/**
 * @param {Job} job
 * @param {Row} row
 */
function tableRow(job, row) {
  const link = h("a", { class: "number clipped", href: `#/jobs/${job.job}/${row.index}` }, row.input || "(empty)");
  // A range, a heading or a comment sets an entry's place in the job apart from its line.
  const source = row.file ? `${row.file}:${row.line}` : row.line !== row.index + 1 && `line ${grouped(row.line)}`;
  const entry = [grouped(row.index + 1), " ", h("small", {}, source)];
  return { key: row.index, cells: [entry, link, badge(row.verdict ?? row.state), why(row)] };
}

/**
 * @param {Row} row
 * @returns {Child}
 */
function why(row) {
  if (row.evidence) return evidence(row.evidence);
  if (row.verdict === "neither") return "below 2";
  const proof = row.by && theorem(row.by);
  if (!row.cost?.shor_splits) return row.reason ? condensed(row.reason) : proof;
  const splits = `${counted(row.cost.shor_splits, "Shor split")}, ${row.cost.qubits} qubits`;
  return [proof, " ", badge("simulated", splits)];
}
