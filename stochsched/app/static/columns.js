// For a table: a list for each usual field, from which its column is picked. The setting "column" holds the picks.

import {el, fill} from "./dom.js";
import {labelled} from "./fields.js";

const FIELDS = {
  id: "Id", name: "Name", predecessors: "Predecessors", duration: "Duration", resources: "Resources", wbs: "WBS code",
  optimistic: "Optimistic", likely: "Most likely", pessimistic: "Pessimistic",
};

export function columnLists(analysis) {
  const place = el("div", {class: "fields"});
  const lines = () => (analysis.document.settings.column ?? "").split("\n").filter(line => line.trim());
  const isOf = field => line => line.split("=")[0].trim().toLowerCase() === field;
  function pick(field, column) {
    const area = place.parentElement.querySelector("[data-field=column]");
    area.value = [...lines().filter(line => !isOf(field)(line)), ...column ? [`${field}=${column}`] : []].join("\n");
    for (const name of ["input", "change"]) area.dispatchEvent(new Event(name));
  }
  function listOf(field, columns) {
    const picked = lines().findLast(isOf(field))?.replace(/^[^=]*=/, "").trim() ?? "";
    const offered = [["", "Detect it"], ...columns];
    if (!offered.some(([value]) => value === picked)) offered.push([picked, picked]);
    return el("select", {onchange: event => pick(field, event.target.value)},
      offered.map(([value, text]) => el("option", {value, selected: value === picked}, text)));
  }
  // Without the lists, the columns can still be typed.
  analysis.columns().then(({columns}) => fill(place, columns.length > 0 && Object.entries(FIELDS).map(
    ([field, label]) => labelled(`${label}: which column?`, "", listOf(field, columns)))), () => {});
  return place;
}
