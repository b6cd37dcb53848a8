// The frame: the address says which analysis and step is shown, so a reload loses nothing.

import {Analysis} from "./analysis.js";
import {button, el, fill} from "./dom.js";
import {homeScreen} from "./home.js";
import {ranges, resources, risks, targets} from "./model.js";
import {compare, forecast, next} from "./results.js";
import {schedule} from "./schedule.js";
import {ask} from "./server.js";

const STEPS = {
  schedule: ["Schedule", schedule], resources: ["Resources", resources], ranges: ["Ranges", ranges], risks: ["Risks", risks],
  targets: ["Dates and cost", targets], forecast: ["Forecast", forecast], compare: ["Compare", compare], next: ["What next", next],
};
const byId = id => document.getElementById(id), main = document.querySelector("main"), nav = document.querySelector("nav");
let home, analysis, screen = new AbortController();

function alertOf(message, ...buttons) {
  fill(byId("alert"), message, buttons).hidden = !message;
}

function trouble(error) {
  fill(byId("saved"), analysis?.hasUnsaved && "Not saved");
  const then = work => () => {
    alertOf();
    work().then(draw, trouble);
  };
  if (error.status !== 409) alertOf(error.message, analysis?.hasUnsaved && button("Try again", then(() => analysis.save())));
  else alertOf("This analysis has been changed in another tab, so your last change here is not saved.",
    button("Take the other tab's version", then(() => analysis.settle(false))),
    analysis.hasUnsaved && button("Keep mine, and theirs where I changed nothing", then(() => analysis.settle(true))));
}

function showRun() {
  const run = analysis?.active, place = byId("running");
  if (!run) {
    if (place.contains(document.activeElement)) {
      const result = document.querySelector("[data-state]") ?? main;
      result.focus({preventScroll: true});
      if (result !== main) result.scrollIntoView();
    }
    return fill(place);
  }
  if (!place.firstChild) fill(place, el("span"), el("progress", {"aria-label": "Progress of the run"}), button("", () => analysis.stop(), {id: "stop"}));
  const [phase, bar, stop] = place.children, done = run.progress?.done;
  phase.textContent = (run.is_stopping ? "Stopping. " : "") + (run.progress?.phase ?? "");
  stop.textContent = run.is_stopping ? "End it now" : "Stop";
  if (typeof done === "number" && !run.is_stopping) bar.value = done;
  else bar.removeAttribute("value");
}

function opened(id) {
  const own = new Analysis(id, home), on = (name, act) => own.addEventListener(name, event => own === analysis && act(event.detail));
  on("saving", () => fill(byId("saved"), "Saving…"));
  on("saved", () => {
    fill(byId("saved"), "Saved");
    fill(byId("name"), own.document.name);
  });
  on("trouble", trouble);
  on("runs", showRun);
  return own;
}

function clear() {
  screen.abort();
  screen = new AbortController();
  return screen.signal;
}

async function reread() {
  const focused = document.activeElement.id;
  clear();
  fill(main, el("p", {class: "lead", role: "status"}, "Reading the file…"));
  await analysis.read().finally(() => analysis.document && draw());
  (byId(focused) ?? main).focus({preventScroll: true});
}

function draw() {
  if (!analysis?.document) return;
  const [, asked, number] = location.hash.slice(1).split("/"), names = Object.keys(STEPS);
  const step = analysis.reading && Object.hasOwn(STEPS, asked) ? asked : "schedule", onward = names[names.indexOf(step) + 1];
  const view = {analysis, number: Number(number) || null, signal: clear(), redraw: draw, reread};
  const link = name => `#${analysis.id}/${name}`;
  document.title = `${STEPS[step][0]} · ${analysis.document.name}`;
  fill(byId("name"), analysis.document.name);
  fill(nav, (analysis.reading ? names : ["schedule"]).map((name, place) =>
    el("a", {href: link(name), "aria-current": name === step && "step"}, el("span", {}, place + 1), STEPS[name][0]))).hidden = false;
  fill(main, el("h1", {}, STEPS[step][0]), STEPS[step][1](view), analysis.reading && onward &&
    el("div", {class: "actions onward"}, el("a", {class: step === "forecast" || step === "compare" ? "button" : "button primary", href: link(onward)}, `Next: ${STEPS[onward][0]}`)));
}

async function route() {
  const hash = location.hash, [id] = hash.slice(1).split("/");
  if (analysis && analysis.id !== id) {
    await analysis.save();
    analysis = null;
    alertOf();
    for (const part of ["name", "saved", "running"]) fill(byId(part));
  }
  if (!id || !home) home = await ask("GET", "home");
  if (location.hash !== hash) return;
  if (!id) {
    clear();
    nav.hidden = true;
    document.title = "stochsched";
    fill(main, homeScreen(home, route));
  } else if (analysis) {
    // A start date or a choice of sheet may have been typed, and left without a click on its button.
    if (analysis.isUnread) await reread();
    else draw();
  } else {
    analysis = opened(encodeURIComponent(id));
    await analysis.loadRuns();
    await reread();
  }
  scrollTo(0, 0);
  main.focus({preventScroll: true});
}

byId("quit").addEventListener("click", async () => {
  if (analysis?.active && !confirm("A run is under way. Stop it and quit?")) return;
  await analysis?.save();
  await ask("POST", "quit");
  analysis = null;
  fill(document.body, el("main", {}, el("h1", {}, "stochsched has ended."), el("p", {}, "Everything is saved. You can close this tab.")));
});
addEventListener("hashchange", route);
addEventListener("unhandledrejection", event => trouble(event.reason));
addEventListener("beforeunload", event => {
  if (!analysis?.hasUnsaved) return;
  analysis.save();
  event.preventDefault();
});
route();
