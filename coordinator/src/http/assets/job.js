// One job: its progress, its controls and its downloads.

import * as api from "./api.js";
import { h } from "./dom.js";
import { grouped, moment, rounded } from "./format.js";
import { action, download, facts, trail } from "./parts.js";
import { finished, hindrance, pace, progress, stateBadge, timing } from "./progress.js";
import { results } from "./results.js";

/**
 * @param {URLSearchParams} search
 * @param {string} id
 * @returns {Promise<Page>}
 */
export async function jobView(search, id) {
  const [job, cluster] = await Promise.all([api.job(id), api.cluster()]);
  const title = job.name || `Job ${id}`;
  const { factoring, seed } = job.options;
  const content = [
    trail(["Jobs", "#/"], [`Job ${id}`, `#/jobs/${id}`]),
    h("div", { class: "title" }, h("h1", {}, title), stateBadge(job), h("div", { class: "controls" }, controls(job))),
    hindrance([job], cluster),
    h(
      "section",
      { class: "card", "aria-label": "Progress" },
      progress(job),
      facts([
        ["Time", timing(job, cluster)],
        ["Results a second", rounded(pace(job, cluster.now_ms))],
        ["Proofs with a Shor split", `${grouped(job.tally.simulated)} of ${grouped(job.tally.prime)}`],
        ["Factoring", factoring],
        ["Seed", seed],
        ["Submitted", moment(job.submitted_ms)],
      ]),
    ),
    h(
      "section",
      { class: "card", key: "results" },
      h("div", { class: "title" }, h("h2", {}, "Results"), finished(job) > 0 && downloads(job)),
      await results(job, search),
    ),
  ];
  return { title, content };
}

/** @param {Job} job */
function controls(job) {
  const path = `jobs/${job.job}`;
  if (job.state === "running") return action("Cancel", () => api.call(`${path}/cancel`, { method: "POST" }));
  const open = job.candidates - finished(job) + job.tally.undecided;
  /** @param {string} changes */
  const retry = (changes) => () => api.call(`${path}/retry${changes}`, { method: "POST" });
  const remove = async () => {
    if (!confirm(`Delete job ${job.job} and its results?`)) return;
    await api.call(path, { method: "DELETE" });
    location.hash = "#/";
  };
  return [
    open > 0 && action(`Retry ${grouped(open)}`, retry("")),
    job.tally.undecided > 0 &&
      job.options.factoring === "shor" &&
      action("Retry as hybrid", retry("?factoring=hybrid")),
    action("Delete", remove, "danger"),
  ];
}

/** @param {Job} job */
function downloads(job) {
  /** @type {(label: string, search: string) => Element} */
  const link = (label, search) => download(label, `jobs/${job.job}/results?${search}`, { large: true });
  return h(
    "div",
    { class: "controls", role: "group", "aria-label": "Download" },
    h("small", {}, job.state === "running" ? "Download so far" : "Download"),
    link("JSON Lines", "format=jsonl"),
    link("CSV", "format=csv"),
    link("Text", "format=text"),
    job.tally.prime > 0 && link("Certificates", "only=prime"),
  );
}
