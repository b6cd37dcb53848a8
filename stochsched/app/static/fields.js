// Fields and attached files, and the errors and warnings that are shown beside them.

import {button, el, fileButton, fill, list, problemNote} from "./dom.js";

let count = 0;

export function labelled(label, help, control, kind) {
  control.id = `field-${++count}`;
  const name = el("label", {for: control.id}, kind === "yes" && control, label);
  if (help) control.setAttribute("aria-describedby", `${control.id}-help`);
  return el("div", {class: `field ${kind ?? ""}`}, name, kind !== "yes" && control,
    help && el("small", {id: `${control.id}-help`}, help));
}

// `changed` is called once the user has finished with a field.
export function settings(analysis, names, changed) {
  return el("div", {class: "fields"}, names.map(name => {
    const {label, help, kind, choices} = analysis.home.fields[name];
    const value = analysis.document.settings[name] ?? "";
    const control = {
      text: () => el("input", {value, autocomplete: "off"}),
      lines: () => el("textarea", {value, rows: 2}),
      yes: () => el("input", {type: "checkbox", checked: Boolean(value)}),
      choice: () => el("select", {}, choices.map(([own, text]) =>
        el("option", {value: own, selected: own === value}, text))),
    }[kind]();
    control.dataset.field = name;
    control.addEventListener("input", () => {
      analysis.document.settings[name] = kind === "yes" ? (control.checked ? "yes" : "") : control.value;
      analysis.edited("settings");
    });
    if (changed) control.addEventListener("change", changed);
    return labelled(label, help, control, kind);
  }));
}

export function attachment(view, kind, label, effect) {
  const {analysis} = view, kept = analysis.document.attachments[kind];
  const set = file => analysis.change("PUT", `attachments/${kind}`, file).then(view.redraw);
  return el("div", {"data-attachment": kind}, el("div", {class: "actions"}, kept
    ? [el("span", {}, el("b", {}, kept.name), ` ${effect}`), button("Take it away", () => set())]
    : fileButton(label, set)));
}

// Returns false if the problem's place is not in `root`.
export function showBeside(root, problem) {
  const one = selector => root.querySelector(selector), {table, row, column} = problem;
  const line = one(`[data-table="${table}"][data-row="${row}"]`);
  const cells = [...root.querySelectorAll(`[data-of="${table} ${row}"]`)];
  const control = one(`[data-field="${problem.field}"]`)
    ?? cells.find(cell => cell.dataset.column === column) ?? (line ? null : cells[0]);
  const note = Object.assign(problemNote(problem.message), {id: `problem-${++count}`});
  control?.setAttribute("aria-invalid", "true");
  control?.setAttribute("aria-errormessage", note.id);
  if (control?.closest("details")) control.closest("details").open = true;
  if (control?.closest(".rest")?.hidden) line.querySelector("[aria-expanded]").click();
  const home = line ?? control?.closest(".field") ?? one(`[data-attachment="${problem.attachment}"]`);
  if (line) line.after(el("tr", {class: "remark"}, el("td", {colspan: line.cells.length}, note)));
  else home?.append(el("div", {class: "remark"}, note));
  return Boolean(home);
}

// A place for what has no cell. It checks these tables now, and again after each save.
export function remarks(view, ...tables) {
  const place = el("div", {"aria-live": "polite"}), {analysis} = view;
  let isChecking = false, isStale = false;
  async function check() {
    isStale = true;
    if (isChecking) return;
    isChecking = true;
    let found = [];
    while (isStale) {
      isStale = false;
      found = await Promise.all(tables.map(table => analysis.remarks(table))).catch(() => []);
    }
    isChecking = false;
    if (!place.isConnected || analysis.hasUnsaved) return;
    const root = place.closest("main");
    for (const old of root.querySelectorAll(".remark")) old.remove();
    for (const old of root.querySelectorAll("[aria-invalid]")) old.removeAttribute("aria-invalid");
    const others = found.flatMap(one => one.problems).filter(problem => !showBeside(root, problem));
    const warnings = [...new Set(found.flatMap(one => one.warnings))];
    const accept = () => analysis.change("POST", "known").then(view.redraw);
    fill(place, others.map(problem => problemNote(problem.message)), list(warnings, "warning"),
      warnings.some(text => text.startsWith("Known tasks")) && button("I have checked the new tasks", accept));
    place.dataset.checked = analysis.document.revision;
  }
  analysis.addEventListener("saved", check, {signal: view.signal});
  check();
  return place;
}
