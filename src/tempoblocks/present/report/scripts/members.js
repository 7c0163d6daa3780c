// Tables of nodes, and of what some nodes have in common.

import { clock } from "./clock.js";
import { element, heading, note } from "./dom.js";
import {
  allNodes,
  attributeOf,
  chosenScale,
  confidenceIn,
  groupLink,
  homeOf,
  isPartial,
  nodeLink,
  nodes,
  roleLink,
  SIDES,
  spellsIn,
  spellsOf,
  valueLink,
} from "./nodes.js";
import { numberColumn, shareColumn, table, timeColumn } from "./table.js";
import { figure, percent } from "./words.js";

const DOUBTFUL = 0.6;

export function confidenceText(confidence) {
  return confidence < DOUBTFUL
    ? element("span", { class: "doubtful" }, `${percent(confidence)}, doubtful`)
    : percent(confidence);
}

export function confidenceColumn(value) {
  return nodes.spells.confidence && { ...shareColumn("Confidence", value), show: confidenceText };
}

export function nodeColumn(nodeOf) {
  return { title: "Node", value: (row) => nodes.names[nodeOf(row)], show: (_, row) => nodeLink(nodeOf(row)) };
}

export function groupColumn(groupOf) {
  return { title: "Group", value: (row) => groupOf(row)?.name, show: (_, row) => groupLink(groupOf(row)) };
}

function stayColumns(members, group) {
  const joined = (node) => spellsIn(node, group)[0].from;
  const left = (node) => spellsIn(node, group).at(-1).to;
  return [
    members.some(joined) && timeColumn("Joined", (node) => joined(node) || undefined),
    members.some((node) => left(node) < clock.span) &&
      timeColumn("Left", (node) => (left(node) < clock.span ? left(node) : undefined)),
  ];
}

/** List nodes with all that is known of them. Given their `group`, tell of their time in that one. */
export function nodeTable(name, members, group) {
  const hasMoved = (node) => group && spellsOf(node).some((spell) => spell.group !== group);
  const ifSeen = (times) => (node) => (nodes.events[node] ? times[node] : undefined);
  const columns = [
    nodeColumn((node) => node),
    nodes.sides && !group && { title: "Side", value: (node) => SIDES[nodes.sides[node]] },
    !group && groupColumn(homeOf),
    confidenceColumn((node) => confidenceIn(node, group ?? homeOf(node))),
    numberColumn(members.some(hasMoved) ? "Events in all groups" : "Events", (node) => nodes.events[node]),
    nodes.attributes.map((attribute) => ({
      title: attribute.title,
      value: (node) => attributeOf(node, attribute),
      show: (text) => valueLink(attribute, text),
    })),
    nodes.roles && { title: "Role", value: (node) => nodes.roles[node], show: roleLink },
    group && stayColumns(members, group),
    timeColumn("First seen", ifSeen(nodes.first)),
    timeColumn("Last seen", ifSeen(nodes.last)),
  ];
  return table(name, columns, members);
}

export function leftOut(file) {
  const known = `The page knows ${figure(allNodes.length)} of the ${figure(nodes.total)} nodes`;
  return (
    isPartial &&
    note(
      `${known}: the most active, and those that it names. Only they are counted and listed here. All are in ${file}.`,
    )
  );
}

function tallied(some, keyOf) {
  const counts = new Map();
  for (const node of some) counts.set(keyOf(node), (counts.get(keyOf(node)) ?? 0) + 1);
  return counts;
}

/** Count the members that have each key, beside its share of all nodes. */
function breakdown(members, keyOf, keyColumn) {
  const own = tallied(members, keyOf);
  const overall = tallied(allNodes, keyOf);
  const columns = [
    keyColumn,
    numberColumn("Nodes", (key) => own.get(key)),
    shareColumn("Share", (key) => own.get(key) / members.length),
    shareColumn("Among all nodes", (key) => overall.get(key) / allNodes.length),
  ];
  const keys = [...own.keys()].sort((a, b) => own.get(b) - own.get(a));
  return [heading(`By ${keyColumn.title.toLowerCase()}`), table(`by ${keyColumn.title}`, columns, keys)];
}

export function byGroup(members) {
  const column = groupColumn((index) => chosenScale.groups[index]);
  return breakdown(members, (node) => chosenScale.homes[node], column);
}

export function byRole(members) {
  const column = { title: "Role", value: (role) => role, show: roleLink };
  return nodes.roles && breakdown(members, (node) => nodes.roles[node], column);
}

export function byAttributes(members, except) {
  return nodes.attributes
    .filter((attribute) => attribute !== except)
    .map((attribute) =>
      breakdown(members, (node) => attribute.codes[node], {
        title: attribute.title,
        value: (code) => attribute.values[code - 1] ?? "",
        show: (_, code) => valueLink(attribute, attribute.values[code - 1]),
      }),
    );
}
