// Elements. Text is only ever added as text, never as markup.

export function el(tag, attributes = {}, ...children) {
  const node = tag.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(node.style, value);
    else if (name === "value") node.value = value ?? "";
    else if (value || value === 0) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(child => child || child === 0));
  return node;
}

export const button = (label, onclick, attributes = {}) =>
  el("button", {type: "button", onclick, ...attributes}, label);

export const section = (title, ...children) => el("section", {}, el("h2", {}, title), children);

export const folded = (title, open, ...children) =>
  el("details", {class: "more", open}, el("summary", {}, title), children);

export const list = (items, kind) =>
  items?.length ? el("ul", {class: kind}, items.map(item => el("li", {}, item))) : null;

export const problemNote = message => el("p", {class: "problem", role: "alert"}, message);

export const cards = pairs => el("dl", {class: "cards"}, pairs.map(([name, value]) =>
  el("div", {}, el("dt", {}, name), el("dd", {class: "value"}, value))));

export const table = (headers, rows) => el("table", {},
  el("thead", {}, el("tr", {}, headers.map(header => el("th", {scope: "col"}, header)))),
  el("tbody", {}, rows.map(cells => el("tr", {}, cells.map(cell => el("td", {}, cell))))));

export const capitalised = text => text[0].toUpperCase() + text.slice(1);

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const when = time =>
  time ? new Date(time).toLocaleString("en-GB", {dateStyle: "medium", timeStyle: "short"}) : "";

// A button that asks for a file. What `take` throws is shown beside it.
export function fileButton(label, take, attributes = {}) {
  const note = el("div", {style: {flexBasis: "100%", order: 1}});
  async function taken(file) {
    fill(note);
    chooser.disabled = true;
    try {
      if (file) await take(file);
    } catch (error) {
      fill(note, problemNote(error.message));
    }
    input.value = "";
    chooser.disabled = false;
  }
  const input = el("input", {type: "file", hidden: true, onchange: () => taken(input.files[0])});
  const chooser = button(label, () => input.click(), attributes);
  return Object.assign([chooser, input, note], {taken});
}
