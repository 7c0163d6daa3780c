// Round values to label an axis with, like `shapes/labels.py`.

import { tiers } from "./bars.js";
import { clock, DAY, dayName, hourName, MONTHS, shiftAt, wall, weekday } from "./clock.js";
import { range } from "./data.js";

const MONTH = 30.44 * DAY;
const LETTER = 7.2; // pixels
const LABEL_GAP = 8;

export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((size) => size * power >= least * (1 - 1e-9));
}

export function numberLabels(low, high, step) {
  const places = Math.min(Math.max(0, -Math.floor(Math.log10(step) + 1e-9)), 20);
  const format = new Intl.NumberFormat("en", { maximumFractionDigits: places });
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return range(0, count).map((k) => ({ at: (first + k) * step, text: format.format((first + k) * step) }));
}

function monthLabels({ from, to }, least) {
  const step =
    [1, 2, 3, 6].find((months) => months * MONTH >= least) ?? 12 * roundStep(Math.max(least / MONTH / 12, 1));
  const [first, last] = [from, to].map((time) => wall(time).getUTCFullYear() * 12 + wall(time).getUTCMonth());
  return range(Math.ceil(first / step), Math.floor(last / step) + 1).map((k) => {
    const year = Math.floor((k * step) / 12);
    const month = (k * step) % 12;
    const time = new Date(0).setUTCFullYear(year, month) / 1000 - clock.start;
    const at = time - shiftAt(time);
    return step < 12 ? { at, text: MONTHS[month], context: String(year) } : { at, text: String(year) };
  });
}

function edgeLabel(at, step) {
  const date = wall(at);
  if (step < DAY) return { at, text: hourName(date, step < 60), context: dayName(date) };
  if (clock.kind === "days") return { at, text: dayName(date) };
  const context = `${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
  return { at, text: `${weekday(date)} ${date.getUTCDate()}`, context };
}

/** Return labels at least so far apart. The edges of bars are round moments already. */
function labelsApart(view, least) {
  if (clock.kind === "numbers") {
    const labels = numberLabels(clock.start + view.from, clock.start + view.to, roundStep(least));
    return labels.map(({ at, text }) => ({ at: at - clock.start, text }));
  }
  // From days to weeks is too long a leap, so every second or third day is named first.
  const wide = tiers.find(({ width }) => width >= Math.max(least, 1)) ?? tiers.at(-1);
  const tier = (least < wide.width / 2 && tiers.findLast(({ width }) => width >= 1 && width < least)) || wide;
  if (clock.kind === "dates" && Math.max(tier.width, least) > 14 * DAY) return monthLabels(view, least);
  // The first edge is the start of the log, which need not be round.
  const isRound = (k) => k > 0 || tier.edges[1] === tier.width;
  const inView = tier.edges.slice(0, -1).filter((at, k) => at >= view.from && at < view.to && isRound(k));
  const every = Math.ceil(least / tier.width);
  return inView.filter((_, k) => k % every === 0).map((at) => edgeLabel(at, tier.width));
}

/** Return as many labels as fit, each with its context where that changes and has room. */
export function timeLabels(view, pixels) {
  const perPixel = (view.to - view.from) / pixels;
  const reach = (text) => ((LETTER * text.length + LABEL_GAP) * perPixel) / 2;
  const fits = (label, next, part) => !next || next.at - label.at >= reach(label[part]) + reach(next[part]);
  for (let room = Math.max(36, pixels / 14); ; room *= 1.25) {
    const labels = labelsApart(view, room * perPixel).filter(
      ({ at, text }) => at >= view.from && at + reach(text) <= view.to + 16 * perPixel,
    );
    if (!labels.every((label, k) => fits(label, labels[k + 1], "text"))) continue;
    const told = labels.filter(({ context }, k) => context && context !== labels[k - 1]?.context);
    const kept = told.filter(
      (label, k) =>
        fits(label, told[k + 1], "context") && label.at + reach(label.context) <= view.to + 16 * perPixel,
    );
    return labels.map((label) => (kept.includes(label) ? label : { ...label, context: "" }));
  }
}
