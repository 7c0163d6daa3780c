// The timeline at any zoom, with its marks and the node that is chosen.

import { currentState, watch } from "./address.js";
import { barsIn, tiers, viewTier } from "./bars.js";
import { across, boxPath, cover, drawChart, overlaps, shareOf, whenSized } from "./chart.js";
import { clock, stretchName } from "./clock.js";
import { clamp, data, runningTotal, sum, unpacked } from "./data.js";
import { activityOf, nDetailed } from "./details.js";
import { element, shape } from "./dom.js";
import { findings } from "./finding.js";
import { findNode, nodes } from "./nodes.js";
import { viewOf } from "./zoom.js";

const BAR_PIXELS = 2.5;
const MARK_PIXELS = 18;
const MOST_MARKS = 24;
const MOST_INTERVALS = 200;
const timelineFrame = document.getElementById("whole");
const nEvents = sum(unpacked(data.timeline.events));
const bandEdges = runningTotal(unpacked(data.timeline.bands.edges)).slice(1);
const levelBands = data.timeline.bands.levels.flatMap((level, k) => {
  if (level < 0) return [];
  const [colour, ink] = data.timeline.paints[level];
  return {
    from: bandEdges[k],
    to: bandEdges[k + 1],
    colour,
    ink,
    text: String(level),
    name: `Level ${level}`,
  };
});

/** Keep the chosen mark, and then the greatest that do not cover each other. Zooming in makes room for more. */
function marksIn(view, chosen, pixels) {
  const middle = ({ from, to }) => shareOf(view, (from + to) / 2) * pixels;
  const priority = (finding) => (finding.key === chosen ? 0 : finding.rank);
  const kept = [];
  for (const finding of findings
    .filter((one) => overlaps(view, one))
    .sort((a, b) => priority(a) - priority(b))) {
    if (kept.every((other) => Math.abs(middle(other) - middle(finding)) >= MARK_PIXELS)) kept.push(finding);
  }
  return kept.slice(0, MOST_MARKS).sort((a, b) => a.from - b.from);
}

function drawMark(view, finding, isChosen) {
  const { kind, key, from, to } = finding;
  const text = finding.sentence.textContent;
  const x = across(view, (Math.max(from, view.from) + Math.min(to, view.to)) / 2);
  const sign = shape("text", { class: kind, x, y: -37, "data-tip": text }, kind === "change" ? "▼" : "◆");
  const state = isChosen ? "chosen" : "";
  return [
    cover(view, finding, { class: `stretch ${kind} ${state}` }),
    shape("a", { href: `#finding=${key}`, class: state, tabindex: -1, "aria-label": text }, sign),
  ];
}

/** Underline the times at which a node is active, or else those between its first event and its last. */
function rugOf(view, node) {
  const bars =
    node < nDetailed ? activityOf(node) : [{ from: nodes.first[node], to: nodes.last[node], events: 1 }];
  const most = Math.max(...bars.map((bar) => bar.events));
  const active = bars.filter((bar) => bar.events && overlaps(view, bar));
  const attributes = { class: "rug", y: "96%", height: "4%" };
  return active.map((bar) => cover(view, bar, { ...attributes, opacity: 0.35 + (0.65 * bar.events) / most }));
}

function nameRug(node) {
  timelineFrame.querySelector(".rug-key")?.remove();
  if (node === undefined) return;
  const text = `${nodes.names[node]}, ${node < nDetailed ? viewTier.unit : "from first to last seen"}`;
  const swatch = element("i", { style: "background: var(--accent)" });
  timelineFrame.querySelector(".key").append(element("li", { class: "rug-key" }, swatch, text));
}

function drawTimeline() {
  const state = currentState();
  const pixels = timelineFrame.querySelector(".plot").getBoundingClientRect().width;
  if (!pixels) return;
  const view = viewOf(state);
  const length = view.to - view.from;
  const mostBars = Math.min(pixels / BAR_PIXELS, clamp(nEvents / 20, 60, 370));
  const tier = tiers.find(({ width }) => length / width <= mostBars) ?? tiers.at(-1);
  drawChart(timelineFrame, {
    view,
    bars: barsIn(tier, view),
    bands: levelBands.filter((band) => band.to > view.from && band.from < view.to),
    caption: `${tier.unit}, ${stretchName(view)}`,
    mayCut: length >= clock.span,
  });

  const doubts = data.timeline.intervals
    .map(([from, to]) => ({ from, to }))
    .filter((one) => overlaps(view, one));
  const boxes =
    doubts.length > Math.min(MOST_INTERVALS, pixels / 5) ? [] : doubts.map((one) => boxPath(view, one));
  timelineFrame.querySelector(".intervals").setAttribute("d", boxes.join(""));
  const marks = marksIn(view, state.finding, pixels).flatMap((one) =>
    drawMark(view, one, one.key === state.finding),
  );
  const node = findNode(state.node);
  const rug = node === undefined ? [] : rugOf(view, node);
  timelineFrame.querySelector(".marks").replaceChildren(...marks, ...rug);
  nameRug(node);
}

export function startTimeline() {
  watch(["at", "zoom", "finding", "node"], drawTimeline);
  whenSized(timelineFrame, drawTimeline);
}
