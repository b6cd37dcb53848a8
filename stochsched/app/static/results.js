// The steps that run something: the forecast, comparing, and what to start next.

import {cards, counted, el, folded, list, section, table, when} from "./dom.js";
import {attachment, remarks, settings} from "./fields.js";
import {grid, taskList} from "./grid.js";
import {curves, COLOURS} from "./curves.js";
import {downloads, outcome, runButton} from "./runs.js";

const FURTHER = ["time_limit", "validate", "seed", "drivers_of", "links", "initial"];
const FILES = {"report.html": "The report", "tasks.xlsx": "Tasks, for Excel", "levelled.xer": "For Primavera",
  "levelled.xml": "For Microsoft Project", "policy.json": "The rules", "answer.json": "All figures"};

const ofKind = (view, kind) => view.analysis.runs.filter(run => run.kind === kind);

export function forecast(view) {
  const {analysis} = view, own = analysis.document;
  const hasProgress = own.attachments.progress || own.tables.Progress?.some(row => row.task);
  const find = () => ofKind(view, "forecast").find(run => !view.number || run.number === view.number);
  return [
    el("p", {class: "lead"}, `This finds the best order of work for ${own.updates[own.current].name}, and simulates the project under it.`,
      hasProgress && " It plans from the progress that you have entered."),
    settings(analysis, ["aim", "what_if", "baseline"]),
    folded("More choices", false, settings(analysis, FURTHER)),
    remarks(view, "Run"),
    runButton(view, "forecast", "Run the forecast"),
    outcome(view, find, run => run.state !== "failed" && section(`Run ${run.number}, ${when(run.began)}`,
      run.state === "running" && !run.figures && el("p", {class: "caption"}, "It is running. You can go on working meanwhile."),
      run.state === "stopped" && el("p", {class: "warning"}, run.files?.includes("policy.json")
        ? "This run was stopped. It has the best order of work that had been found by then."
        : "This run was stopped before it had found an order of work."),
      run.figures && !run.files.includes("report.html") && cards(Object.entries(run.figures)),
      downloads(view, run, FILES),
      run.tool_notes?.length > 0 && folded("About the file for your planning tool", false, list(run.tool_notes)))),
  ];
}

export function compare(view) {
  const {analysis} = view, runs = ofKind(view, "forecast").filter(run => run.figures);
  const names = [...new Set(runs.flatMap(run => Object.keys(run.figures)))], drawn = runs.slice(0, COLOURS.length);
  const changed = (run, before) => !before ? "" :
    Object.keys(run.inputs).filter(part => run.inputs[part] !== before.inputs[part]).join(", ") || "nothing";
  const several = analysis.document.updates.length > 1;
  return [
    el("p", {class: "lead"}, "Set the forecast beside earlier runs, and see why it has moved from update to update."),
    section("Runs", !runs.length ? el("p", {}, "There is no forecast yet.") : [
      table(["Run", "File", ...names, "Changed since the run before"], runs.map((run, place) => [
        [el("span", {class: "swatch", style: {background: COLOURS[place] ?? "none"}}),
          el("a", {href: `#${analysis.id}/forecast/${run.number}`}, `Run ${run.number}`), el("small", {}, when(run.began))],
        [run.file, el("small", {}, `${counted(run.scenarios, "simulated run")}${run.is_on_links_alone ? ", on links alone" : ""}`)],
        ...names.map(name => el("span", {class: "number"}, run.figures[name])), changed(run, runs[place + 1]),
      ])),
      el("figure", {}, el("figcaption", {}, "The chance of having finished by each point in time."), curves(drawn)),
    ]),
    section("Updates", several ? [
      el("p", {}, `This forecasts each of the ${analysis.document.updates.length} updates with today's ranges and risks.`),
      runButton(view, "changes", "Compare the updates"),
      outcome(view, () => ofKind(view, "changes")[0], run => downloads(view, run, FILES)),
    ] : el("p", {}, "Add the next update in the step ", el("a", {href: `#${analysis.id}/schedule`}, "Schedule"), ", and this will say why the forecast has moved.")),
  ];
}

export function next(view) {
  const {analysis} = view, widths = {task: "", started: "17%", finished: "17%", remaining: "14%"};
  if (analysis.reading.has_alternatives) widths.alternative = "17%";
  return [
    el("p", {class: "lead"}, "Enter what has started and finished since the file was made, if anything. The last forecast's rules then say what to start."),
    remarks(view, "Progress"),
    grid(analysis, "Progress", {widths, noun: "a task", lists: {task: "tasks"},
      hints: {task: "Its id or name", started: "yyyy-mm-dd", remaining: "If you know"}}),
    taskList(analysis, false),
    settings(analysis, ["now", "occurred", "passed"]),
    attachment(view, "progress", "Use a table of progress as it is…", "is used in place of the table above."),
    runButton(view, "next", "Say what to start"),
    outcome(view, () => ofKind(view, "next")[0], ({advice, figures, scenarios}) => advice && [
      section(`Start on ${advice.now}`.replace(/^Start on (\d)/, "Start after $1"),
        list(advice.start_now) ?? el("p", {}, advice.waiting.length || advice.running.length ? "Nothing can start yet." : "Everything is done."),
        advice.running.length > 0 && el("p", {}, `Running: ${advice.running.join(", ")}.`),
        advice.ask_again && el("p", {}, `Unless a task finishes first, ask again on ${advice.ask_again}.`),
        el("p", {class: "caption"}, `The finish within all resource limits, from ${counted(scenarios, "simulated run")}:`),
        cards(Object.entries(figures))),
      advice.waiting.length > 0 && section("Waiting", table(["Task", "Waits for"], advice.waiting),
        advice.more > 0 && el("p", {class: "caption"}, `${counted(advice.more, "later task")} too.`)),
    ]),
  ];
}
