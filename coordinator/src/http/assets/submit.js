// The form that starts a job from a pasted or uploaded list.

import * as api from "./api.js";
import { h, refresh } from "./dom.js";
import { sentence } from "./format.js";
import { card } from "./parts.js";
import settings from "./settings.js";

const PLACEHOLDER =
  "2^127-1\n10^18..10^18+1000\n\nNumbers, expressions or ranges, one on each line. Or drop a file here.";
const EXAMPLE = ["36796213", "2^127-1", "2^255-19", "3*2^189+1", "10^99+289", "561", "2^67-1"].join("\n");

/** What the button says while a list is on its way. */
let sending = "";
let problem = "";

export function submitForm() {
  const list = { name: "list", "aria-label": "List", placeholder: PLACEHOLDER, rows: 6, spellcheck: "false" };
  return card(
    "Prove a list",
    h(
      "form",
      { onsubmit, onkeydown, ondrop, ondragover: (event) => event.preventDefault() },
      h("textarea", list),
      h(
        "div",
        { class: "fields" },
        field("Or a file", h("input", { type: "file", name: "file" })),
        settings.filter(isProminent).map(control),
      ),
      h("details", {}, h("summary", {}, "More options"), h("div", { class: "fields" }, moreOptions())),
      h("div", { role: "alert", key: "problem" }, problem && h("p", { class: "banner" }, problem)),
      h(
        "div",
        { class: "controls", key: "buttons" },
        h("button", { class: "primary", "aria-disabled": String(sending !== "") }, sending || "Prove"),
        h("button", { type: "button", onclick: fillExample }, "Fill in an example"),
      ),
    ),
  );
}

/** @typedef {import("./settings.js").Setting} Setting */

/** @param {Setting} setting */
const isProminent = ({ name }) => name === "factoring";

function moreOptions() {
  const others = settings.filter((setting) => !isProminent(setting));
  others.sort((a, b) => Number(a.is_switch) - Number(b.is_switch));
  return [field("Name", h("input", { name: "name", autocomplete: "off" })), ...others.map(control)];
}

/** @type {(label: string, control: Element) => Element} */
const field = (label, control) => h("label", {}, h("span", {}, label), control);

/** @param {Setting} setting */
function control({ name, label, help: title, is_switch: isSwitch, choices, usual }) {
  if (isSwitch) return h("label", { class: "toggle" }, h("input", { type: "checkbox", name, value: "true" }), label);
  if (choices.length === 0) return field(label, h("input", { name, title, placeholder: usual, autocomplete: "off" }));
  const others = choices.filter((choice) => choice !== usual).map((choice) => h("option", {}, choice));
  const options = [h("option", { value: "" }, usual), ...others];
  return field(label, h("select", { name, title }, options));
}

/** @param {{currentTarget: {form: HTMLFormElement}}} event */
function fillExample({ currentTarget: { form } }) {
  form.list.value = EXAMPLE;
  form.file.value = "";
}

/** @param {KeyboardEvent & {currentTarget: HTMLFormElement}} event */
function onkeydown(event) {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) event.currentTarget.requestSubmit();
}

/** @param {DragEvent & {currentTarget: HTMLFormElement}} event */
function ondrop(event) {
  if (!event.dataTransfer?.files.length) return;
  event.preventDefault();
  event.currentTarget.file.files = event.dataTransfer.files;
}

/** @param {Event & {currentTarget: HTMLFormElement}} event */
async function onsubmit(event) {
  event.preventDefault();
  if (sending) return;
  const form = event.currentTarget;
  try {
    location.hash = `#/jobs/${(await send(form)).job}`;
    problem = "";
  } catch (error) {
    problem = sentence(/** @type {Error} */ (error).message);
  }
  sending = "";
  refresh();
}

/** @param {HTMLFormElement} form */
function send(form) {
  const { list, file, ...options } = /** @type {Record<string, string>} */ (Object.fromEntries(new FormData(form)));
  /** @type {File | undefined} */
  const chosen = form.file.files[0];
  const pasted = list.trim();
  if (!chosen && !pasted) throw new Error("paste a list, or choose a file");
  if (chosen && pasted) {
    form.file.value = "";
    throw new Error(
      "there was both a pasted list and a file. Prove the pasted list, or clear it and choose the file again",
    );
  }
  options.name ||= chosen?.name ?? nameOf(pasted);
  [sending, problem] = ["Sending…", ""];
  refresh();
  return api.submit(chosen ?? new Blob([list]), api.query(options), (share) => {
    sending = share < 1 ? `Sending, ${Math.floor(100 * share)}%` : "Storing…";
  });
}

/** @param {string} list */
function nameOf(list) {
  const start = list
    .slice(0, 200)
    .replace(/\s*\n\s*/g, ", ")
    .replace(/\p{Cc}/gu, " ");
  return start.length > 40 ? `${start.slice(0, 39)}…` : start;
}
