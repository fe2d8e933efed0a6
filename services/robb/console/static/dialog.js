// One dialog for every command: fill in, confirm, and read the result.

import { $, button, element, setText } from "./dom.js";

const MOST_SUGGESTIONS = 3000;

/** A field has a `label` and may have a `type`, `choices` to pick from, or `suggestions`. */
function control(name, { label, type = "text", choices, suggestions, optional, hint, value }) {
  const common = { name, required: !optional && type !== "checkbox" };
  if (choices) {
    const options = choices.map(([key, text]) => element("option", { value: key, selected: key === value }, text));
    return element("label", {}, label, element("select", common, options));
  }
  const own = type === "checkbox" ? { checked: value } : { value, placeholder: hint, autocomplete: "off" };
  const list = suggestions && `${name}-suggestions`;
  const input = element("input", { ...common, ...own, type, list, step: type === "number" && "any" });
  const options = suggestions?.slice(0, MOST_SUGGESTIONS).map((text) => element("option", { value: text }));
  return element("label", {}, label, input, list && element("datalist", { id: list }, options));
}

function valuesOf(inputs) {
  const read = (input) => ({ checkbox: input.checked, number: input.valueAsNumber })[input.type] ?? input.value.trim();
  return Object.fromEntries(inputs.filter((input) => input.value !== "").map((input) => [input.name, read(input)]));
}

/** `question` puts the values into words. Nothing is sent until that has been confirmed. */
export function ask({ title, fields = {}, question, caution, send, dangerous }) {
  const dialog = $("#command");
  const controls = Object.entries(fields).map(([name, field]) => control(name, field));
  const inputs = controls.map((label) => label.querySelector("input, select"));
  const summary = element("p", { id: "command-question" });
  const result = element("p", { id: "command-result", role: "status" });
  const warnings = element("div", { id: "command-warnings", class: "is-warning", role: "alert" });
  const confirm = element("button", { class: dangerous ? "danger" : "primary" }, "Confirm");
  const close = button("Cancel", () => dialog.close());

  function summarise() {
    const complete = inputs.every((input) => input.validity.valid);
    setText(summary, complete ? question(valuesOf(inputs)) : "");
  }

  async function submit(event) {
    event.preventDefault();
    confirm.disabled = true;
    result.className = "hint";
    setText(result, "Sending…");
    setText(close, "Close");
    try {
      const [done, ...more] = (await send(valuesOf(inputs))).text.split("\n");
      setText(result, done);
      warnings.replaceChildren(...more.map((line) => element("p", {}, line)));
      result.className = "is-up";
      for (const input of inputs) input.disabled = true;
      confirm.hidden = summary.hidden = true;
    } catch (error) {
      const refused = error.status >= 400 && error.status < 500;
      setText(result, refused ? `Refused: ${error.message}.` : `Not confirmed: ${error.message}. It may be in force.`);
      result.className = "error";
      confirm.disabled = false;
    }
    close.focus();
  }

  dialog.replaceChildren(
    element(
      "form",
      { onsubmit: submit, oninput: summarise },
      element("h2", { id: "command-title" }, title),
      controls,
      caution && element("p", { id: "command-caution", class: "is-warning" }, caution),
      summary,
      result,
      warnings,
      element("div", { class: "buttons" }, close, confirm),
    ),
  );
  summarise();
  dialog.showModal();
  // With nothing to fill in, a second press of Enter must not confirm by accident.
  (inputs.find((input) => !input.validity.valid) ?? close).focus();
}
