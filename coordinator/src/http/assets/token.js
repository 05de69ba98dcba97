// What is shown in place of any view until the right token is given.

import * as api from "./api.js";
import { h, refresh } from "./dom.js";
import { card } from "./parts.js";

/** @returns {Page} */
export function tokenView() {
  /** @param {Event & {currentTarget: HTMLFormElement}} event */
  const onsubmit = (event) => {
    event.preventDefault();
    api.setToken(event.currentTarget.token.value);
    refresh();
  };
  const input = {
    name: "token",
    type: "password",
    required: true,
    pattern: "[ -~]+",
    autocomplete: "current-password",
  };
  const form = h(
    "form",
    { onsubmit },
    h("p", { class: "quiet" }, "This coordinator was started with a token. It is kept until you close this tab."),
    h("label", {}, h("span", {}, "Token"), h("input", { ...input, autofocus: true })),
    h("div", { role: "alert" }, api.hasToken() && h("p", { class: "banner" }, "That token was not accepted.")),
    h("button", { class: "primary" }, "Continue"),
  );
  const content = h("div", { class: "gate", key: "gate" }, card("Enter the token", form));
  return { title: "Token", content, isFinal: true };
}
