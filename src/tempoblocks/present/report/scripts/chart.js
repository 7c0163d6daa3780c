// Filling the frame of `rate_chart` in figures.html with any stretch of time.

import { stretchName } from "./clock.js";
import { clamp } from "./data.js";
import { shape } from "./dom.js";
import { numberLabels, roundStep, timeLabels } from "./labels.js";
import { capitalized, figure, plural } from "./words.js";

export const SIDE = 10000;
const THINNEST = 8;
const MOST_COLOURED = 400;

export function shareOf(view, time) {
  return clamp((time - view.from) / (view.to - view.from), 0, 1);
}

export function across(view, time) {
  return `${100 * shareOf(view, time)}%`;
}

export function overlaps(view, { from, to }) {
  return to >= view.from && from <= view.to;
}

export function boxPath(view, { from, to }) {
  const [left, right] = [from, to].map((time) => Math.round(SIDE * shareOf(view, time)));
  return `M${left} 0h${Math.max(right - left, THINNEST)}V${SIDE}H${left}z`;
}

/** Return a rectangle over a stretch of time. */
export function cover(view, { from, to }, attributes) {
  const width = `${Math.max(100 * (shareOf(view, to) - shareOf(view, from)), 0.01)}%`;
  return shape("rect", { x: across(view, from), width, height: "100%", ...attributes });
}

/** Trace the steps, lifting the pen where there is no height. */
function stepPath(view, bars, heights, top) {
  const moves = bars.map(({ from, to }, k) => {
    if (Number.isNaN(heights[k])) return "";
    const [left, right] = [from, to].map((time) => Math.round(SIDE * shareOf(view, time)));
    const y = Math.round(SIDE * (1 - Math.min(heights[k] / top, 1.05)));
    return k && !Number.isNaN(heights[k - 1]) ? `V${y}H${right}` : `M${left} ${y}H${right}`;
  });
  return moves.join("");
}

function drawBands(plot, view, bands, pixels) {
  const paths = new Map();
  const names = [];
  for (const band of bands) {
    paths.set(band.colour, (paths.get(band.colour) ?? "") + boxPath(view, band));
    const [left, right] = [shareOf(view, band.from), shareOf(view, band.to)];
    if ((right - left) * pixels < 8 * band.text.length + 4) continue;
    names.push(
      shape("text", { class: "band-name", x: `${50 * (left + right)}%`, y: -20, fill: band.ink }, band.text),
    );
  }
  plot.querySelector(".bands").replaceChildren(...[...paths].map(([fill, d]) => shape("path", { fill, d })));
  plot.querySelector(".band-names").replaceChildren(...names);
  plot.querySelector(".bars").classList.toggle("crowded", bands.length > Math.min(MOST_COLOURED, pixels / 2));
}

function drawAxes(plot, view, top, pixels) {
  const step = Math.max(roundStep(top / (plot.clientHeight / 36)), 1);
  const heights = numberLabels(0, top, step).flatMap(({ at, text }) => {
    const y = `${100 - (100 * at) / top}%`;
    return [shape("line", { x2: "100%", y1: y, y2: y }), shape("text", { x: -7, y }, text)];
  });
  plot.querySelector(".y-axis").replaceChildren(...heights);
  const times = timeLabels(view, pixels).map(({ at, text, context }) => {
    const x = across(view, at);
    const below = context && shape("text", { class: "context", x, y: 32 }, context);
    return [shape("line", { x1: x, x2: x, y2: 4 }), shape("text", { x, y: 17 }, text), below];
  });
  const axis = shape("svg", { class: "x-axis", y: "100%" }, shape("line", { x2: "100%" }), times);
  plot.querySelector(".time-axis").replaceChildren(axis);
}

function barTip(bar, bands) {
  const when = capitalized(stretchName(bar));
  if (!bar.observed) return `${when}\nNot observed`;
  const expected = bar.expected === undefined ? "" : `, ${figure(bar.expected)} expected`;
  const names = new Set(
    bands.filter(({ from, to }) => from < bar.to && to > bar.from).map(({ name }) => name),
  );
  return `${when}\n${plural(bar.events, "event")}${expected}${names.size === 1 ? `\n${[...names]}` : ""}`;
}

/** Draw bars under a ribbon of bands. A lone burst is cut off, so that it does not flatten all else. */
export function drawChart(frame, { view, bars, bands, caption, mayCut = false }) {
  const plot = frame.querySelector(".plot");
  const pixels = plot.getBoundingClientRect().width;
  // A bar that is almost all unobserved would turn a few events into a spike.
  const heights = bars.map((bar) => bar.events / Math.max(bar.observed, 0.25));
  const line = bars.map((bar) =>
    bar.observed > 0 ? bar.expected / Math.max(bar.observed, 0.25) : Number.NaN,
  );
  const highest = Math.max(1, ...heights, ...line.filter(Number.isFinite));
  const usual = heights.toSorted((a, b) => a - b)[Math.floor(0.98 * heights.length)];
  const top = 1.08 * (mayCut && usual ? Math.min(highest, 2.5 * usual) : highest);
  const text = `${capitalized(caption)}${top < highest ? " (peaks cut off)" : ""}`;
  frame.querySelector(".caption").textContent = text;
  plot.setAttribute("aria-label", text);
  plot.querySelector(".outline").setAttribute("d", `${stepPath(view, bars, heights, top)}V${SIDE}H0z`);
  for (const path of plot.querySelectorAll(".line")) path.setAttribute("d", stepPath(view, bars, line, top));
  drawBands(plot, view, bands, pixels);
  drawAxes(plot, view, top, pixels);
  const probes = bars.map((bar) => cover(view, bar, { "data-tip": barTip(bar, bands) }));
  plot.querySelector(".probes").replaceChildren(...probes);
}

/** Draw a figure whenever it gets a new width, which is first when it is shown. */
export function whenSized(frame, draw) {
  let drawn = 0;
  const redraw = () => {
    if (!frame.clientWidth || frame.clientWidth === drawn) return;
    drawn = frame.clientWidth;
    draw();
  };
  new ResizeObserver(() => requestAnimationFrame(redraw)).observe(frame);
}
