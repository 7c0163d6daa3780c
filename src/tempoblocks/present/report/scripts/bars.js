// The bars of any stretch of time, added up from the finest bins.

import { data, range, runningTotal, unpacked } from "./data.js";

const binEdges = runningTotal(unpacked(data.timeline.edges)).slice(1);
const [eventsBefore, expectedBefore, observedBefore] = ["events", "expected", "observed"].map((name) =>
  runningTotal(unpacked(data.timeline[name])),
);

function tierOf({ unit, width, sizes }) {
  const bins = runningTotal(unpacked(sizes));
  return { unit, width, bins, edges: bins.map((bin) => binEdges[bin]) };
}

/** From the finest bars to the widest. */
export const tiers = data.timeline.tiers.map(tierOf);
export const viewTier = tierOf(data.viewTier);

/** `observed` is the share of a whole bar that was. */
function barAt(tier, k) {
  const within = (totals) => totals[tier.bins[k + 1]] - totals[tier.bins[k]];
  return {
    from: tier.edges[k],
    to: tier.edges[k + 1],
    events: within(eventsBefore),
    expected: within(expectedBefore),
    observed: (within(observedBefore) * tiers[0].width) / tier.width,
  };
}

export function barsIn(tier, { from, to }) {
  const first = tier.edges.findLastIndex((edge) => edge <= from);
  const last = tier.edges.findLastIndex((edge) => edge < to);
  return range(first, Math.min(last + 1, tier.edges.length - 1)).map((k) => barAt(tier, k));
}

/** Return the bars of a node or a group, of which nothing is expected. */
export function viewBars(counts) {
  return range(0, viewTier.bins.length - 1).map((k) => ({
    ...barAt(viewTier, k),
    events: counts[k] ?? 0,
    expected: undefined,
  }));
}
