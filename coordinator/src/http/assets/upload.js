// A list on its way. Its progress and its end show above whatever view is open.

import * as api from "./api.js";
import { h, patch } from "./dom.js";
import { bytes } from "./format.js";
import { bar } from "./parts.js";

/** A shorter upload shows nothing. */
const DELAY_MS = 300;

/** @param {Child[]} content */
export function showUpload(...content) {
  const strip = /** @type {Element} */ (document.querySelector("#upload"));
  patch(strip, content.length > 0 && h("div", { class: "banner controls" }, content));
}

/**
 * @param {{body: Blob, search: string, label: string}} request
 * @returns {Promise<Job>}
 */
export async function upload({ body, search, label }) {
  const [stop, started] = [new AbortController(), Date.now()];
  let share = 0;
  const draw = () => {
    const seconds = Math.round((Date.now() - started) / 1000);
    const stage = share < 1 ? `${Math.floor(100 * share)}% of ${bytes(body.size)} sent` : "all sent, and being read";
    const button = h("button", { type: "button", onclick: () => stop.abort() }, "Stop");
    showUpload(
      h("span", {}, `Uploading ${label}: ${stage}, ${seconds} s`),
      button,
      bar("Upload", [["running", share]]),
    );
  };
  const timer = setInterval(draw, DELAY_MS);
  try {
    return await api.submit(body, search, stop.signal, (now) => (share = now));
  } finally {
    clearInterval(timer);
    showUpload();
  }
}
