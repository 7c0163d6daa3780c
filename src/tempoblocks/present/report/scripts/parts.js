// What the views of a node and of a group share.

import { viewTier } from "./bars.js";
import { cover, drawChart, whenSized } from "./chart.js";
import { clock } from "./clock.js";
import { data } from "./data.js";
import { element, present, shape } from "./dom.js";
import { offerPicture } from "./picture.js";
import { numberColumn, shareColumn } from "./table.js";
import { makeReachable } from "./tips.js";

/** List pairs of a name and a value, less those with no value. */
export function factList(facts) {
  const rows = facts.filter(([, value]) => present([value]).length);
  return element(
    "dl",
    { class: "facts" },
    rows.map(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]),
  );
}

/** Draw the bars in the colours of the groups of the spells, with some stretches shaded. */
export function activityChart(name, bars, spells, stretches = []) {
  const frame = document.getElementById("chart").content.firstElementChild.cloneNode(true);
  const view = { from: 0, to: clock.span };
  const bands = spells.map(({ from, to, group }) => {
    return { from, to, colour: group.colour, ink: "#000", text: group.name, name: `Group ${group.name}` };
  });
  const shaded = stretches.map((stretch) => cover(view, stretch, { class: "stretch" }));
  frame.querySelector(".plot").append(shape("g", {}, shaded));
  frame.querySelector(".caption").textContent = name;
  whenSized(frame, () => drawChart(frame, { view, bars, bands, caption: `${viewTier.unit}: ${name}` }));
  offerPicture(frame);
  makeReachable(frame);
  return frame;
}

/** Return the columns for rows with `events`, of which some were `sent`, out of a total. */
export function trafficColumns(total, isOwn) {
  return [
    numberColumn("Events", (row) => row.events),
    shareColumn("Share", (row) => row.events / total),
    data.directed && [
      numberColumn("Sent", (row) => row.sent),
      numberColumn("Received", (row) => (isOwn(row) ? row.events : row.events - row.sent)),
    ],
  ];
}
