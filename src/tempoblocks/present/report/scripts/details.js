// The activity and the partners of a node. Of very many nodes, only the first have them.

import { viewBars } from "./bars.js";
import { data, range, runningTotal } from "./data.js";
import { allNodes } from "./nodes.js";

const { activity, partners } = data.details;
const firstBar = runningTotal(activity.counts);
const firstPartner = runningTotal(partners.counts);

export const nDetailed = activity.counts.length;

export function activityOf(node) {
  const counts = [];
  for (const k of range(firstBar[node], firstBar[node + 1])) counts[activity.bars[k]] = activity.events[k];
  return viewBars(counts);
}

/** A partner that the page does not list has a name, and no `node`. */
export function partnersOf(node) {
  return range(firstPartner[node], firstPartner[node + 1]).map((k) => {
    const place = partners.places[k];
    const isListed = place < allNodes.length;
    return {
      node: isListed ? place : undefined,
      name: isListed ? data.nodes.names[place] : partners.unlisted[place - allNodes.length],
      events: partners.events[k],
      sent: partners.sent?.[k],
    };
  });
}
