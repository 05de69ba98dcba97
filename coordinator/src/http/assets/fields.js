// The options as a form's fields, and messages that name them as the form does.

import { h } from "./dom.js";
import settings from "./settings.js";

/** @typedef {import("./settings.js").Setting} Setting */

const FLAG = /--([a-z-]+)( [a-z]+)?/g;

/** @param {string} name */
export const setting = (name) => settings.find((it) => it.name === name.replaceAll("-", "_"));

/** @param {string} message which spells options as flags */
export function inWords(message) {
  return message.replace(FLAG, (flag, name, next = "") => {
    const named = setting(name);
    if (!named) return flag;
    return `“${named.label}”${named.choices.includes(next.trim()) ? ` set to${next}` : next}`;
  });
}

/**
 * Unfolds the fields that a message names, and goes to the first.
 * @param {HTMLFormElement} form
 * @param {string} message
 */
export function reveal(form, message) {
  for (const [, flag] of [...message.matchAll(FLAG)].reverse()) {
    const control = form.elements.namedItem(setting(flag)?.name ?? "");
    if (!(control instanceof HTMLElement)) continue;
    control.closest("details")?.setAttribute("open", "");
    control.focus();
  }
}

/** @type {(label: string, control: Element) => Element} */
export const field = (label, control) => h("label", {}, h("span", {}, label), control);

/**
 * @param {Setting} setting whose `usual` is what an empty field means
 * @param {string} value
 */
export function control({ name, label, help, is_switch: isSwitch, choices, usual }, value = "") {
  if (isSwitch) {
    const box = h("input", { type: "checkbox", name, value: "true", checked: value === "true" });
    return h("label", { class: "toggle" }, box, label);
  }
  const title = inWords(help);
  if (choices.length === 0)
    return field(label, h("input", { name, title, value, placeholder: usual, autocomplete: "off" }));
  const others = choices.filter((it) => it !== usual).map((it) => h("option", { selected: it === value }, it));
  return field(label, h("select", { name, title }, h("option", { value: "" }, usual), others));
}

/**
 * Switches go last.
 * @param {Setting[]} some
 */
export const arranged = (some) => [...some].sort((a, b) => Number(a.is_switch) - Number(b.is_switch));

/**
 * @param {HTMLFormElement} form
 * @returns {Record<string, string>}
 */
export function valuesOf(form) {
  return Object.fromEntries(
    [...new FormData(form)].flatMap(([name, it]) => (typeof it === "string" ? [[name, it]] : [])),
  );
}
