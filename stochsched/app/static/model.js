// The steps in which the model is entered: resources, ranges, risks, and dates and cost.

import {button, capitalised, counted, el, fileButton, folded, section} from "./dom.js";
import {attachment, labelled, remarks, settings} from "./fields.js";
import {grid, taskList} from "./grid.js";

const lead = text => el("p", {class: "lead"}, text);
const isPriced = row => row.cost || row["cost per day"] || row.optimistic || row.pessimistic;

function workbook(view, ...more) {
  const {analysis} = view;
  const save = () => analysis.save().then(() =>
    el("a", {href: analysis.link("model.xlsx"), download: `${analysis.document.name} model.xlsx`}).click());
  const take = file => analysis.change("PUT", "model.xlsx", file).then(view.reread);
  return section("Rather work in Excel?",
    el("p", {class: "caption"}, "The workbook has all that you have entered. When you load it, each of its sheets replaces that table here."),
    el("div", {class: "actions"},
      button("Save the workbook", save),
      fileButton("Load the workbook…", take)),
    more);
}

export function resources(view) {
  const {analysis} = view, broken = analysis.reading.broken_limits;
  if (!analysis.document.tables.Limits.length) return lead("No task of this file needs a resource, so there is nothing to set here.");
  return [
    lead("Planning tools give every resource a limit, often one that nobody meant. Say which are real. The others are ignored, and an empty row stays as the file has it."),
    broken > 0 && el("p", {class: "warning"}, `The file's own dates break the limits of ${counted(broken, "resource")}: ` +
      "see “Its dates need”. Until you have said yes or no for each of those, the forecast leads with the links alone."),
    settings(analysis, ["ignore_resources"]),
    remarks(view, "Limits"),
    grid(analysis, "Limits", {
      widths: {resource: "", "in the file": "13%", "largest demand": "14%", "its dates need": "14%", real: "11%", limit: "13%"},
      labels: {"in the file": "Limit in the file", real: "Is it real?", limit: "Another limit"},
    }),
  ];
}

export function ranges(view) {
  const {analysis} = view;
  return [
    lead("How long could the work take? Fill in only the rows that you need, as shares of the remaining duration or as times such as 8d. " +
      "A later row wins. A correlation from 0 to 1 makes a row's tasks overrun together. Other tasks keep the file's own estimates, or else 80% to 150%."),
    remarks(view, "Ranges"),
    grid(analysis, "Ranges", {
      widths: {tasks: "15%", about: "", count: "6%", optimistic: "9%", likely: "8%", pessimistic: "10%", distribution: "11%", correlation: "9%"},
      hints: {optimistic: "90%", likely: "100%", pessimistic: "130%", correlation: "0.5"},
      labels: {about: "", count: "Tasks", tasks: "For"}, lists: {tasks: "tasks"}, noun: "a row",
    }),
    taskList(analysis, true),
    folded("Ranges from finished projects", "durations" in analysis.document.settings || "history" in analysis.document.attachments,
      settings(analysis, ["durations"]),
      attachment(view, "history", "Use a table of your own finished tasks…", "is the history to which durations are fitted.")),
    workbook(view, attachment(view, "ranges", "Use a table of ranges as it is…", "is used in place of the table above.")),
  ];
}

export function risks(view) {
  const {analysis} = view;
  return [
    lead("What could happen to several tasks at once? Give its chance, and a time to add (5d) or a share to stretch to (120%). " +
      "A time goes to each task, or once to the group. Under “More” are its cost, and what a response would leave of it."),
    remarks(view, "Risks"),
    grid(analysis, "Risks", {
      widths: {risk: "", probability: "8%", tasks: "22%", optimistic: "9%", likely: "8%", pessimistic: "9.5%", applies: "8%"},
      hints: {risk: "Ground water", probability: "30%", tasks: "Ids or groups, with ;", optimistic: "2d", likely: "5d", pessimistic: "10d"},
      labels: {probability: "Chance", "mitigation cost": "Price of the response", "mitigated probability": "Mitigated chance"},
      lists: {tasks: "tasks"}, noun: "a risk", rest: "More",
    }),
    taskList(analysis, true),
    folded("Try it without a risk, or with a response", ["without", "mitigate"].some(name => name in analysis.document.settings),
      settings(analysis, ["without", "mitigate"])),
    workbook(view, attachment(view, "risks", "Use your own risk register as it is…", "is used in place of the table above.")),
  ];
}

export function targets(view) {
  const {analysis} = view, rows = analysis.document.tables.Settings;
  function fields(...names) {
    return el("div", {class: "fields"}, names.map(name => {
      const number = rows.findIndex(row => row.setting?.trim().toLowerCase() === name), row = rows[number];
      const input = el("input", {value: row.value, autocomplete: "off", "data-of": `Settings ${number}`, "data-column": "value", oninput: () => {
        row.value = input.value;
        analysis.edited("Settings");
      }});
      return labelled(capitalised(name), `${row.about}.`, input);
    }));
  }
  return [
    lead("What has been promised? The forecast gives the chance of keeping each. All of this is optional."),
    remarks(view, "Settings", "Costs", "Milestones"),
    fields("deadline", "budget", "overhead"),
    section("The report's heading", fields("title", "author", "revision")),
    section("The tasks' costs", folded("Change the file's costs, or give them a range", analysis.document.tables.Costs.some(isPriced),
      el("p", {class: "caption"}, analysis.home.pages.Costs.help),
      grid(analysis, "Costs", {
        widths: {tasks: "14%", about: "", "in the file": "20%", cost: "11%", "cost per day": "11%", optimistic: "10%", pessimistic: "10%"},
        hints: {optimistic: "95%", pessimistic: "130%"}, labels: {about: "", tasks: "For", cost: "Fixed cost"}, lists: {tasks: "tasks"}, noun: "a row",
      }))),
    section("Milestones", el("p", {class: "caption"}, "Those that you show, or give a date, come first in the report. Without a date, the file's own counts."),
      grid(analysis, "Milestones", {
        widths: {task: "20%", about: "", "in the file": "13%", date: "14%", shown: "10%"},
        hints: {date: "yyyy-mm-dd"}, labels: {about: "", date: "Promised for"}, lists: {task: "tasks"}, noun: "a task",
      }), taskList(analysis, false)),
    workbook(view),
  ];
}
