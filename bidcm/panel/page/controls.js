// Buttons and sliders, built from the server's description of each control.

import { capitalised, element } from "./dom.js";

/** Fills `parent`. Returns a function that shows the server's values, and can lock the controls. */
export function buildControls(parent, controls, send) {
  const shows = controls.map((control) => {
    const build = control.choices.length ? choice : slider;
    const [made, show] = build(control, (value) => send({ [control.name]: value }));
    parent.append(made);
    return (values, locked) => show(values[control.name], locked);
  });
  return (values, locked = false) => shows.forEach((show) => show(values, locked));
}

// Not radio buttons: arrow keys would command every state that they pass.
function choice(control, send) {
  const buttons = control.choices.map(([code, label]) => {
    const button = element("button", { onclick: () => send(code) }, capitalised(label));
    button.dataset.state = label;
    return button;
  });
  const group = element("div", { className: "choice", role: "group", ariaLabel: control.title });
  group.append(element("span", { ariaHidden: "true" }, control.title), ...buttons);
  const show = (value, locked) =>
    control.choices.forEach(([code, label], index) => {
      buttons[index].ariaPressed = String(code === value);
      buttons[index].disabled = locked && label !== "standby";
    });
  return [group, show];
}

function slider({ name, title, hint, unit, min, max, step }, send) {
  const id = `set-${name}`;
  const range = element("input", { type: "range", min, max, step, ariaLabel: `${title} slider` });
  const number = element("input", { type: "number", min, max, step: "any", id });
  let editing = false; // news must not overwrite what is being typed or dragged
  let edits = 0;

  async function commit(input) {
    const edit = edits;
    number.ariaInvalid = String(!(await send(input.value === "" ? "" : Number(input.value))));
    if (edit === edits) editing = false;
  }
  for (const [input, other] of [[range, number], [number, range]]) {
    input.oninput = () => {
      editing = true;
      edits += 1;
      other.value = input.value;
    };
    input.onchange = () => commit(input);
    input.onblur = () => (editing = false);
  }

  const row = element("div", { className: "slider", title: `${hint}. From ${min} to ${max} ${unit}` });
  row.append(element("label", { htmlFor: id }, title), range, number, element("span", {}, unit));
  const show = (value, locked) => {
    range.disabled = number.disabled = locked;
    if (editing || number.value === String(value)) return;
    range.value = number.value = value;
  };
  return [row, show];
}
