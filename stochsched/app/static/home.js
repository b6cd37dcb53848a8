// The first screen: a new file, an example, or an earlier analysis.

import {button, el, fileButton, section, table, when} from "./dom.js";
import {ask, checkSize} from "./server.js";

export function homeScreen(home, redraw) {
  async function create(file, query) {
    if (file) checkSize(file, home.most_bytes);
    location.hash = `${(await ask("POST", "analyses", file, query)).id}/schedule`;
  }
  async function remove(one) {
    if (!confirm(`Remove “${one.name}”? It is moved to the folder “removed”.`)) return;
    await ask("DELETE", `analyses/${one.id}`);
    redraw();
  }
  const chooser = fileButton("Open a schedule…", file => create(file, {name: file.name}), {class: "primary"});
  const hover = isOver => event => {
    event.preventDefault();
    drop.classList.toggle("over", isOver);
    if (event.type === "drop") chooser.taken(event.dataTransfer.files[0]);
  };
  const drop = el("div", {class: "drop", ondragover: hover(true), ondragleave: hover(false), ondrop: hover(false)},
    chooser, el("p", {class: "caption"},
      `Or drop it here: Primavera (XER or XML), Microsoft Project (XML), Excel or CSV, of up to ${home.most_bytes / 2 ** 20} MB.`));
  return [
    el("h1", {}, "When will the project really finish?"),
    el("p", {class: "lead"}, "Open your schedule, say what is uncertain, and get a date and a cost that you can promise. " +
      "The schedule stays on this computer, and your file is never changed."),
    drop,
    home.analyses.length > 0 && section("Your analyses", table(["Name", "Latest file", "Runs", "Saved", ""],
      home.analyses.map(one => [
        one.problem ? one.name : el("a", {href: `#${one.id}/${one.runs ? "forecast" : "schedule"}`}, one.name),
        one.problem ?? one.file, one.runs, when(one.saved),
        button("Remove", () => remove(one), {class: "quiet", "aria-label": `Remove ${one.name}`}),
      ]))),
    section("Or try an example", el("div", {class: "examples"}, home.examples.map(([example, title, about]) =>
      button([el("b", {}, title), about], () => create(null, {example}))))),
    el("footer", {}, `Analyses are saved as you go, in ${home.folder}. This is stochsched ${home.version}.`),
  ];
}
