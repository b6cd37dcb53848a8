// A table that is edited in place. Enter moves up and down its column, and cells can be pasted from a spreadsheet.

import {button, capitalised, el, fill} from "./dom.js";
import {labelled} from "./fields.js";

// `widths` names the columns of the row itself. With `rest`, the others fold out below it.
// Without a `noun` for a row, the rows are fixed.
export function grid(analysis, name, {widths, hints = {}, labels = {}, noun, rest, lists = {}}) {
  const fields = analysis.home.pages[name].fields, rows = analysis.document.tables[name] ??= [];
  const main = Object.keys(widths).map(header => fields.find(field => field.header === header));
  const others = rest ? fields.filter(field => !(field.header in widths)) : [];
  const body = el("tbody"), labelOf = field => labels[field.header] ?? capitalised(field.header);
  const isEmpty = row => !fields.slice(1).some(field => !field.informs && row[field.header]);
  const cellAt = (number, header) => [...body.querySelectorAll(`[data-of="${name} ${number}"]`)]
    .find(cell => cell.dataset.column === header);

  function control(number, field) {
    const row = rows[number], {header, choices} = field, value = row[header] ?? "";
    const node = choices.length
      ? el("select", {}, [...new Set(["", ...choices, value])].map(choice =>
        el("option", {value: choice, selected: choice === value}, choice)))
      : el("input", {value, list: lists[header], autocomplete: "off", placeholder: !number && isEmpty(row) && hints[header]});
    Object.assign(node.dataset, {of: `${name} ${number}`, column: header});
    node.setAttribute("aria-label", `${labelOf(field)}, row ${number + 1}`);
    node.addEventListener("input", () => {
      row[header] = node.value;
      if (field === main[0] && !rest) {
        // What was said about the old task is not true of the new one.
        for (const one of fields.filter(one => one.informs && one.header !== "notes")) delete row[one.header];
        for (const cell of node.closest("tr").querySelectorAll(".about")) fill(cell).title = "";
      }
      analysis.edited(name);
    });
    node.addEventListener("keydown", event => {
      if (event.key === "Enter") cellAt(number + (event.shiftKey ? -1 : 1), header)?.focus();
    });
    node.addEventListener("paste", event => paste(event, number, field));
    return node;
  }

  function paste(event, number, field) {
    const text = event.clipboardData.getData("text").replace(/\r?\n$/, "");
    if (!/[\t\n]/.test(text) || !main.includes(field)) return;
    event.preventDefault();
    const lines = text.split(/\r?\n/).map(line => line.split("\t")), shown = fields.slice(fields.indexOf(field));
    // A row may be copied with or without the columns that only inform.
    const first = shown.findIndex(one => one.informs), isFigure = cell => /^[-+]?\d[\d.,/-]*\s*(%|[a-z]{0,5})$/i.test(cell ?? "");
    const targets = lines.some(cells => isFigure(cells[first])) ? shown.filter(one => !one.informs) : shown;
    lines.slice(0, noun ? undefined : rows.length - number).forEach((cells, down) => cells.forEach((cell, across) => {
      if (targets[across]) (rows[number + down] ??= {})[targets[across].header] = cell;
    }));
    changed(number, field.header);
  }

  function line(row, number) {
    const cells = main.map(field => field.informs || (!noun && field === main[0])
      ? el("td", {class: field.informs && "about", title: row[field.header]}, row[field.header])
      : el("td", {}, control(number, field)));
    const below = rest && el("tr", {class: "rest", hidden: true}, el("td", {colspan: main.length + 1},
      el("div", {class: "fields"}, others.map(field => field.informs
        ? row[field.header] && el("p", {class: "caption"}, row[field.header])
        : labelled(labelOf(field), "", control(number, field))))));
    const isUsed = others.some(field => !field.informs && row[field.header]);
    const more = rest && button(isUsed ? `${rest} •` : rest, () => {
      below.hidden = !below.hidden;
      more.setAttribute("aria-expanded", !below.hidden);
    }, {class: "quiet", "aria-expanded": "false"});
    const remove = noun && button("✕", () => {
      rows.splice(number, 1);
      changed(Math.min(number, rows.length - 1), main[0].header);
    }, {class: "quiet", "aria-label": `Remove row ${number + 1}`, title: "Remove this row"});
    return [el("tr", {"data-table": name, "data-row": number}, cells, el("td", {}, more, remove)), below];
  }

  function changed(number, header) {
    analysis.edited(name);
    fill(body, rows.map(line));
    (cellAt(number, header) ?? add).focus();
  }

  if (!rows.length && noun) rows.push({});
  fill(body, rows.map(line));
  const add = noun && button(`Add ${noun}`, () => changed(rows.push({}) - 1, main[0].header));
  const head = main.map(field => el("th", {scope: "col", style: {width: widths[field.header]}}, labelOf(field)));
  return [
    el("table", {class: "grid"}, el("thead", {}, el("tr", {}, head,
      el("td", {style: {width: rest ? "92px" : "28px"}}))), body),
    add && el("div", {class: "actions"}, add),
  ];
}

// Suggestions for the cells that name tasks: the file's groups, and then its tasks.
export function taskList(analysis, withGroups) {
  const groups = withGroups ? analysis.document.tables.Ranges.map(row => [row.tasks, row.about]) : [];
  const names = new Map([...groups, ...analysis.reading.tasks].filter(([name]) => name));
  return el("datalist", {id: "tasks"}, [...names].map(([value, label]) => el("option", {value}, label?.trim())));
}
