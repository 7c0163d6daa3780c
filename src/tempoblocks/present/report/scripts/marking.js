// Marking the chosen node, group or role wherever the page shows it.

import { parsed, subjectOf, watch } from "./address.js";
import { SIDE } from "./chart.js";
import { clock } from "./clock.js";
import { data } from "./data.js";
import { shape } from "./dom.js";
import { findNode, homeOf, nodes, spellsOf } from "./nodes.js";

function markLinks(kind, key, groups) {
  for (const anchor of document.querySelectorAll('main a[href*="="]:not([href^="#finding"])')) {
    const target = parsed(anchor.getAttribute("href"));
    const isInPicture = anchor instanceof SVGElement;
    anchor.classList.toggle(
      "chosen",
      isInPicture ? groups.includes(target.group) : Boolean(kind) && target[kind] === key,
    );
  }
}

/** Bring out the lines of the chosen groups, and pin the name of a node on its own. */
function markNetwork(picture, node, groups) {
  const circle = picture.querySelector(".chosen circle");
  for (const line of picture.querySelectorAll("[data-ends]")) {
    const isOwn = line.dataset.ends.split(" ").some((end) => groups.includes(end));
    line.classList.toggle("chosen", isOwn);
    line.classList.toggle("faint", Boolean(circle) && !isOwn);
  }
  picture.querySelector(".pin")?.remove();
  if (!circle || node === undefined) return;
  const place = { x: circle.getAttribute("cx"), y: circle.getAttribute("cy"), dy: "0.35em" };
  picture.append(shape("text", { class: "pin", ...place }, nodes.names[node].slice(0, 30)));
}

/** Trace a node through the lanes, lifting the pen while it is away. */
function markLanes(lanes, node) {
  const spells = node === undefined ? [] : spellsOf(node);
  const moves = spells.map(({ group, from, to }, k) => {
    const name = lanes.querySelector(`[href="#group=${group.key}"] text, [data-lane="others"] text`);
    if (!name) return "";
    const y = (Number.parseFloat(name.getAttribute("y")) * SIDE) / 100;
    const [left, right] = [from, to].map((time) => (SIDE * time) / clock.span);
    return `${spells[k - 1]?.to >= from - clock.span / SIDE ? "L" : "M"}${left} ${y}H${right}`;
  });
  lanes.querySelector(".track").setAttribute("d", moves.join("").replace(/^L/, "M"));
}

function markAll(state) {
  const [kind, key] = subjectOf(state);
  const node = findNode(state.node);
  const groups = node === undefined ? [state.group] : data.scales.map((scale) => homeOf(node, scale).key);
  const role = node === undefined ? state.role : nodes.roles?.[node];
  markLinks(kind, key, groups);
  for (const picture of document.querySelectorAll(".network .plot")) markNetwork(picture, node, groups);
  for (const lanes of document.querySelectorAll(".lanes")) markLanes(lanes, node);
  for (const frame of document.querySelectorAll('figure[id^="role="]'))
    frame.classList.toggle("chosen", frame.id === `role=${role}`);
}

export function startMarking() {
  watch(["node", "group", "role", "value"], markAll);
}
