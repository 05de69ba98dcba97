// How far a job has come, and how long it has to go.

import { h } from "./dom.js";
import { duration, grouped, sentence, sum } from "./format.js";
import { badge, bar } from "./parts.js";

/** @type {Verdict[]} */
export const VERDICTS = ["prime", "composite", "neither", "undecided", "invalid"];

/** The pace is that of about the last half minute. */
const WINDOW_MS = 30_000;

/** @type {Map<number, {time: number, done: number}[]>} */
const histories = new Map();

/** @param {Job} job */
export const finished = (job) => sum(VERDICTS.map((verdict) => job.tally[verdict]));

/**
 * Results a second: lately, or since the start while the page has seen too little.
 * @param {Job} job
 * @param {number} now by the coordinator's clock
 */
export function pace(job, now) {
  const done = finished(job);
  const overall = (1000 * done) / Math.max((job.ended_ms ?? now) - job.submitted_ms, 1);
  if (job.state !== "running") {
    histories.delete(job.job);
    return overall;
  }
  const history = (histories.get(job.job) ?? []).filter(({ time }) => time > now - WINDOW_MS);
  history.push({ time: now, done });
  histories.set(job.job, history);
  const [elapsed, gained] = [now - history[0].time, done - history[0].done];
  return elapsed > 3000 && gained > 2 ? (1000 * gained) / elapsed : overall;
}

/**
 * @param {Job} job
 * @param {Cluster} cluster
 */
export function timing(job, cluster) {
  if (job.ended_ms !== null) return `took ${duration((job.ended_ms - job.submitted_ms) / 1000)}`;
  if (job.paused) return "paused";
  if (cluster.workers.length === 0) return "waiting for a worker";
  const left = (job.candidates - finished(job)) / pace(job, cluster.now_ms);
  return Number.isFinite(left) ? `about ${duration(Math.max(1, Math.round(left)))} left` : "time left not yet known";
}

/** @param {Job} job */
export const stateBadge = (job) => badge(job.paused ? "paused" : job.state);

/** @param {Job} job */
export function progress(job) {
  const [done, total] = [finished(job), Math.max(job.candidates, 1)];
  return h(
    "div",
    { class: "progress" },
    bar(
      "Progress",
      VERDICTS.map((verdict) => [verdict, job.tally[verdict] / total]),
    ),
    h("small", {}, `${grouped(done)} of ${grouped(job.candidates)}`),
    h("small", {}, `${job.state === "done" ? 100 : Math.floor((100 * done) / total)}%`),
  );
}

/**
 * Why nothing moves, if there is a reason.
 * @param {Job[]} jobs
 * @param {Cluster} cluster
 */
export function hindrance(jobs, cluster) {
  const paused = jobs.find((job) => job.paused)?.paused;
  if (paused) return h("p", { class: "banner", key: "paused" }, sentence(`results cannot be stored: ${paused}`));
  const isStuck = cluster.workers.length === 0 && jobs.some((job) => job.state === "running");
  return isStuck && h("p", { class: "banner", key: "stuck" }, "No worker has joined. ", howToJoin());
}

export const howToJoin = () => ["Start one with ", h("code", {}, "shorproof worker --coordinator URL"), "."];
