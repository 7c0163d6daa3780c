// The nodes, groups and attribute values that the page knows. A node is its place in the columns of the data.

import { clock } from "./clock.js";
import { data, range, runningTotal, sum } from "./data.js";
import { link } from "./dom.js";

export const SIDES = ["source", "target"];
export const nodes = data.nodes;
export const allNodes = range(0, nodes.names.length);
export const isPartial = allNodes.length < nodes.total;
export const chosenScale = data.scales.find((scale) => scale.chosen);
export const allGroups = data.scales.flatMap((scale, number) =>
  scale.groups.map((group, index) => Object.assign(group, { scale, index, scaleNumber: number })),
);
export const allValues = nodes.attributes.flatMap((attribute) =>
  attribute.values.map((text, k) => ({ attribute, text, code: k + 1, key: `${attribute.title}:${text}` })),
);
const firstSpell = runningTotal(nodes.spells.counts);

export function nodeKey(node) {
  return nodes.sides ? `${SIDES[nodes.sides[node]]}:${nodes.names[node]}` : nodes.names[node];
}

export function findNode(key) {
  return allNodes.find((node) => nodeKey(node) === key);
}

export function findGroup(key) {
  return allGroups.find((group) => group.key === key);
}

/** Return the number of a group's scale for the address, which leaves out the chosen one. */
export function scaleOf(key) {
  return key.includes(".") ? key.split(".")[0] : "";
}

export function homeOf(node, scale = chosenScale) {
  return scale.groups[scale.homes[node]];
}

export function spellsOf(node) {
  const { groups, starts, remainders, confidence } = nodes.spells;
  return range(firstSpell[node], firstSpell[node + 1]).map((k) => ({
    group: chosenScale.groups[groups[k]],
    from: starts[k],
    to: clock.span - remainders[k],
    confidence: confidence?.[k],
  }));
}

export function spellsIn(node, group) {
  return spellsOf(node).filter((spell) => spell.group === group);
}

function timeIn(spells) {
  return sum(spells.map((spell) => spell.to - spell.from));
}

/** Return the mean over the time that a node spends in a group. */
export function confidenceIn(node, group) {
  const spells = spellsIn(node, group);
  if (spells.length <= 1) return spells[0]?.confidence;
  return sum(spells.map((spell) => spell.confidence * (spell.to - spell.from))) / timeIn(spells);
}

export function busiestFirst(some, eventsOf = (node) => nodes.events[node]) {
  const events = new Map(some.map((node) => [node, eventsOf(node)]));
  return some.toSorted((a, b) => events.get(b) - events.get(a));
}

/** A node that moves shares its events among its groups by the time that it spends in each. */
export function membersOf(group) {
  if (!group.scale.chosen)
    return busiestFirst(allNodes.filter((node) => homeOf(node, group.scale) === group));
  const members = allNodes.filter((node) => spellsIn(node, group).length);
  const share = (node) => timeIn(spellsIn(node, group)) / (timeIn(spellsOf(node)) || 1);
  return busiestFirst(members, (node) => nodes.events[node] * share(node));
}

export function attributeOf(node, attribute) {
  return attribute.values[attribute.codes[node] - 1];
}

export function nodeLink(node) {
  return link("node", nodeKey(node), nodes.names[node]);
}

export function groupLink(group) {
  return link("group", group.key, group.name);
}

export function roleLink(role) {
  return link("role", role, `role ${role}`);
}

export function valueLink(attribute, text) {
  return text === undefined ? "not known" : link("value", `${attribute.title}:${text}`, text);
}
