// The first step: the file and its updates, how it was read, and whether it is fit.

import {columnLists} from "./columns.js";
import {button, cards, counted, el, fileButton, folded, list, problemNote, section, table} from "./dom.js";
import {labelled, settings, showBeside} from "./fields.js";

const READING = ["project", "sheet", "column", "time_unit", "decimal", "encoding", "format"];

export function schedule(view) {
  const {analysis} = view, {reading, problem} = analysis;
  const unread = () => analysis.isUnread = true;
  const isAbout = names => names.some(name => problem?.hints?.includes(name) || name in analysis.document.settings);
  const calendar = [settings(analysis, ["start", "workdays", "holidays"], unread), button("Use these dates", view.reread)];
  const root = el("div", {},
    el("p", {class: "lead"}, "Check that the file was read as you meant it. When next month's update comes, add it here: all that you have entered carries over."),
    updates(view),
    problem && !problem.field && problemNote(problem.message),
    problem?.choices && [el("p", {class: "warning"}, problem.message), choices(view, problem)],
    reading && [
      cards(reading.facts),
      reading.own_dates && el("p", {class: reading.own_dates.agree ? "good" : "warning"}, reading.own_dates.text),
      reading.warnings.length > 0 && folded(counted(reading.warnings.length, "warning"), true, list(reading.warnings, "warning")),
      reading.assumptions.length > 0 && folded("What was assumed", false, list(reading.assumptions)),
    ],
    reading && !reading.is_dated
      ? section("When does it start?", el("p", {}, "The file has no start date. Give one to get dates, and not just numbers of days."), calendar)
      : folded("Another start, working days or holidays", isAbout(["start", "workdays", "holidays"]), calendar),
    howToRead(view, unread),
    reading?.checks && checks(reading.checks));
  if (problem?.field && !problem.choices) showBeside(root, problem);
  return root;
}

// The lists of columns cost a further reading of the file, so they wait until they are looked at.
function howToRead({analysis, reread}, unread) {
  const {problem} = analysis, fields = settings(analysis, READING, unread);
  const part = folded("How to read the file", !problem?.choices && READING.some(name => problem?.hints?.includes(name)),
    fields, button("Read the file again", reread));
  part.addEventListener("toggle", () => fields.before(columnLists(analysis)), {once: true});
  return part;
}

function choices(view, {field, choices}) {
  return el("div", {class: "actions"}, choices.map(([value, about]) => button(about ? `${value} (${about})` : value, () => {
    view.analysis.document.settings[field] = value;
    view.analysis.edited("settings");
    view.reread();
  })));
}

function updates(view) {
  const {analysis} = view, own = analysis.document, several = own.updates.length > 1;
  const isWrong = analysis.problem && !("data_date" in own.updates[own.current]);
  const move = (place, to) => analysis.change("PUT", `updates/${place}`, {to}).then(view.reread);
  function choose(place) {
    own.current = place;
    analysis.edited("current");
    view.reread();
  }
  const name = el("input", {value: own.name, oninput: () => {
    own.name = name.value;
    analysis.edited("name");
  }});
  const rows = own.updates.map((update, place) => [
    several ? el("label", {}, el("input", {type: "radio", name: "update", id: `update-${place}`,
      checked: place === own.current, onchange: () => choose(place)}), update.name) : update.name,
    update.data_date,
    several && [
      button("Move up", () => move(place, place - 1), {class: "quiet", disabled: !place}),
      button("Remove", () => confirm(`Remove ${update.name} from this analysis?`) && move(place, null), {class: "quiet"}),
    ],
  ]);
  return [
    el("div", {class: "fields"}, labelled("Name of the analysis", "", name)),
    table([several ? "Updates, the oldest first. The one that is marked is forecast" : "File", "Data date", ""], rows),
    el("div", {class: "actions"}, fileButton(isWrong ? "Use another file instead…" : "Add the next update…",
      file => analysis.change("POST", "updates", file, isWrong ? {replaces: 1} : {}).then(view.reread))),
  ];
}

function checks({verdict, cautions, rows}) {
  return section("Is it fit for a risk analysis?", el("p", {}, verdict), list(cautions, "warning"),
    folded("The 14 checks", false, el("div", {class: "checks"}, table(["Check", "Found", "To pass", "Result"], rows.map(one => [
      [`${one.number}. ${one.name}`, el("small", {}, `${one.measure}. ${one.remark}`),
        one.passes === false && one.tasks.length > 0 && folded("Which tasks", false, list(one.tasks))],
      one.figure, one.limit,
      one.passes === false ? el("span", {class: "fails"}, "fails") : one.passes && "passes",
    ])))));
}
