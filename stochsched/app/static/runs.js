// What the steps with runs share: the button, the outcome and the report.

import {button, el, fill, list, problemNote} from "./dom.js";

const STEPS = {Limits: "resources", Ranges: "ranges", Risks: "risks", Milestones: "targets", Settings: "targets", Costs: "targets", Progress: "next",
  ranges: "ranges", history: "ranges", durations: "ranges", risks: "risks", without: "risks", mitigate: "risks", progress: "next", now: "next"};

export function runButton(view, kind, label) {
  const {analysis} = view, note = el("span");
  const node = button(label, async () => {
    fill(note);
    await analysis.start(kind).catch(error => fill(note, problemNote(error.message)));
    view.number = null;
    document.getElementById("stop")?.focus();
  }, {class: "primary"});
  const update = () => node.disabled = Boolean(analysis.active);
  analysis.addEventListener("runs", update, {signal: view.signal});
  update();
  return el("div", {class: "actions"}, node, note);
}

// `draw` is called again whenever the run that `find` gives has something new.
export function outcome(view, find, draw) {
  const place = el("div", {"aria-live": "polite", tabindex: -1});
  let last;
  function update() {
    const run = find(), now = view.analysis.document.digests;
    const changed = Object.keys(run?.inputs ?? {}).filter(part => run.inputs[part] !== now[part]);
    const key = JSON.stringify([run?.number, run?.state, run?.files, changed]);
    if (key === last) return;
    last = key;
    place.dataset.state = run?.state ?? "";
    // A report that is moved would load again, so it stays where it is.
    const parts = run ? [run.problem && failure(view, run.problem), list(run.notes, "warning"),
      changed.length > 0 && el("p", {class: "warning"}, `Changed since this run: ${changed.join(", ")}. Run it again to see the effect.`),
      draw(run)] : [];
    fill(top, parts);
    const source = run?.files?.includes("report.html") ? view.analysis.link(`runs/${run.number}/report.html`, {view: 1}) : null;
    if (source !== (page.firstChild?.getAttribute("src") ?? null)) fill(page, source && report(source));
  }
  const top = el("div"), page = el("div");
  for (const event of ["runs", "saved"]) view.analysis.addEventListener(event, update, {signal: view.signal});
  update();
  return fill(place, top, page);
}

function failure(view, {message, table, row, field, attachment}) {
  const step = STEPS[table ?? field ?? attachment];
  return problemNote([table && `${table}${row === undefined ? "" : `, row ${row + 1}`}: `, message, " ",
    step && el("a", {href: `#${view.analysis.id}/${step}`}, "Go there")]);
}

function report(src) {
  const frame = el("iframe", {src, title: "The report", onload: () => {
    const inner = frame.contentDocument;
    inner.documentElement.classList.add("framed");
    new ResizeObserver(() => frame.style.height = `${inner.body.offsetHeight + 2}px`).observe(inner.body);
  }});
  return frame;
}

export function downloads(view, run, labels) {
  const {analysis} = view, path = name => `runs/${run.number}/${name}`;
  const links = Object.entries(labels).filter(([name]) => run.files?.includes(name)).map(([name, label]) =>
    el("a", {class: "button", href: analysis.link(path(name)), download: `${analysis.document.name} ${name}`}, label));
  const print = run.files?.includes("report.html") &&
    el("a", {class: "button", href: analysis.link(path("report.html"), {view: 1}), target: "_blank", rel: "noreferrer"}, "Open it to print");
  return links.length > 0 && el("div", {class: "actions"}, el("b", {}, "Take away:"), links[0], print, links.slice(1));
}
