// The cluster's results a second, over the last two minutes.

import { h } from "./dom.js";
import { bytes, grouped, rounded, sum } from "./format.js";
import { card, facts } from "./parts.js";

const SECONDS = 120;

/** The headline figure is the mean of this many seconds. */
const RECENT = 5;

/** @param {Cluster} cluster */
export function throughput({ throughput: rates, workers, queued, running }) {
  const recent = rates.slice(-RECENT);
  const now = rounded(sum(recent) / Math.max(recent.length, 1));
  const memory = sum(workers.map((worker) => worker.memory_in_use));
  return card(
    "Throughput",
    h("p", { class: "headline" }, h("strong", {}, now), " results a second"),
    chart(rates),
    facts([
      ["Workers", h("a", { href: "#/workers" }, grouped(workers.length))],
      ["Tasks running", grouped(sum(Object.values(running)))],
      ["Queued", grouped(sum(Object.values(queued)))],
      ["Statevectors", bytes(memory)],
    ]),
  );
}

/** @param {number[]} rates one for each second, the newest last */
function chart(rates) {
  const peak = Math.max(0, ...rates);
  const padded = [...Array(SECONDS).fill(0), ...rates].slice(-SECONDS);
  const points = padded.map((rate, second) => `${second},${(99 - (94 * rate) / (peak || 1)).toFixed(1)}`).join(" ");
  const summary = peak > 0 ? `peak ${rounded(peak)} a second` : "idle";
  return h(
    "figure",
    { class: "chart" },
    h(
      "svg",
      { viewBox: `0 0 ${SECONDS - 1} 100`, preserveAspectRatio: "none", role: "img", "aria-label": summary },
      h("path", { class: "area", d: `M0,100 ${points} V100 Z` }),
      h("path", { class: "trace", d: `M${points}` }),
    ),
    h(
      "figcaption",
      {},
      ["2 min ago", summary, "now"].map((text) => h("small", {}, text)),
    ),
  );
}
