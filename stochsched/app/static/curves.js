// The S-curves of several runs in one picture. A curve has 100 finishes, as dates or as times.

import {el} from "./dom.js";

export const COLOURS = ["#28649b", "#cf5a1b", "#2f7d4f", "#7a52a3", "#8794a1"];

const WIDTH = 860, HEIGHT = 230, LEFT = 46, RIGHT = 50, TOP = 10, BOTTOM = 26, DAY = 864e5;

export function curves(runs) {
  const isDated = run => typeof run.curve[0] === "string", dated = isDated(runs[0]);
  const lines = runs.map(run => isDated(run) === dated ? run.curve.map(one => dated ? Date.parse(one) / DAY : one) : []);
  if (!lines.flat().length) return null;
  const low = Math.floor(Math.min(...lines.flat())) - 1;
  const step = Math.ceil((Math.max(...lines.flat()) + 1 - low) / 5);
  const x = time => LEFT + (WIDTH - LEFT - RIGHT) * (time - low) / (5 * step);
  const y = share => TOP + (HEIGHT - TOP - BOTTOM) * (1 - share);
  const label = time => dated ? new Date(time * DAY).toLocaleDateString("en-GB", {dateStyle: "medium", timeZone: "UTC"}) : time;
  return el("svg:svg", {class: "curves", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "The S-curve of each run"},
    [0, 0.5, 0.8, 1].map(share => [
      el("svg:line", {x1: LEFT, x2: WIDTH - RIGHT, y1: y(share), y2: y(share), stroke: share ? "#e3e8ee" : "#5d6b7a"}),
      el("svg:text", {x: LEFT - 6, y: y(share) + 4, "text-anchor": "end"}, `${100 * share}%`),
    ]),
    [0, 1, 2, 3, 4, 5].map(n => el("svg:text", {x: x(low + n * step), y: HEIGHT - 6, "text-anchor": "middle"}, label(low + n * step))),
    lines.map((line, place) => {
      // Many runs end on one day, and the curve goes through the last of them.
      const points = line.flatMap((time, n) => line[n + 1] === time ? [] : [`${x(time)},${y((n + 1) / 100)}`]);
      if (line.length) points.unshift(`${x(line[0] - dated)},${y(0)}`);
      return el("svg:polyline", {points: points.join(" "), fill: "none", stroke: COLOURS[place], "stroke-width": place ? 1.6 : 2.6});
    }).reverse());
}
