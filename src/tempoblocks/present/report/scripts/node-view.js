// The view of one node.

import { clock, moment } from "./clock.js";
import { data } from "./data.js";
import { activityOf, nDetailed, partnersOf } from "./details.js";
import { element, heading, note, quoted } from "./dom.js";
import { confidenceColumn, confidenceText, groupColumn } from "./members.js";
import {
  attributeOf,
  confidenceIn,
  findNode,
  groupLink,
  homeOf,
  nodeLink,
  nodes,
  roleLink,
  SIDES,
  spellsOf,
  valueLink,
} from "./nodes.js";
import { activityChart, factList, trafficColumns } from "./parts.js";
import { table, timeColumn } from "./table.js";
import { figure, plural } from "./words.js";

function nodeFacts(node) {
  const home = homeOf(node);
  const isSeen = nodes.events[node] > 0;
  const hasMoved = spellsOf(node).some((spell) => spell.group !== home);
  const otherScales = data.scales.filter((scale) => !scale.chosen).map((scale) => homeOf(node, scale));
  return factList([
    [hasMoved ? "Main group" : "Group", groupLink(home)],
    ["Confidence", nodes.spells.confidence && confidenceText(confidenceIn(node, home))],
    ...otherScales.map((group) => [`At scale ${group.scaleNumber}`, groupLink(group)]),
    ["Side", nodes.sides && SIDES[nodes.sides[node]]],
    ["Role", nodes.roles && roleLink(nodes.roles[node])],
    ...nodes.attributes.map((attribute) => [
      attribute.title,
      valueLink(attribute, attributeOf(node, attribute)),
    ]),
    ["Events", figure(nodes.events[node])],
    ["First seen", isSeen && moment(nodes.first[node])],
    ["Last seen", isSeen && moment(nodes.last[node])],
  ]);
}

function spellTable(name, spells) {
  if (spells[0].from === spells[0].to) return note("It is away throughout.");
  if (spells[0].from === 0 && spells[0].to === clock.span) return [];
  const columns = [
    groupColumn((spell) => spell.group),
    confidenceColumn((spell) => spell.confidence),
    timeColumn("From", (spell) => spell.from),
    timeColumn("Until", (spell) => spell.to),
  ];
  return [heading("Its groups over time"), table(`spells of ${name}`, columns, spells)];
}

function partnerTable(node) {
  const partners = partnersOf(node);
  const total = data.details.partners.totals[node];
  const isListed = (row) => row.node !== undefined;
  const columns = [
    {
      title: "Partner",
      value: (row) => row.name,
      show: (name, row) => (isListed(row) ? nodeLink(row.node) : name),
    },
    trafficColumns(nodes.events[node], (row) => row.node === node),
    groupColumn((row) => (isListed(row) ? homeOf(row.node) : undefined)),
  ];
  const title =
    total > partners.length
      ? `The main ${partners.length} of its ${figure(total)} partners`
      : `Its ${plural(total, "partner")}`;
  return total > 0 && [heading(title), table(`partners of ${nodes.names[node]}`, columns, partners)];
}

export function nodeView(key) {
  const node = findNode(key);
  if (node === undefined) return undefined;
  const name = nodes.names[node];
  const spells = spellsOf(node);
  const own = data.nodeFindings
    .map(([subject, from, to], k) => ({
      subject,
      from,
      to,
      sentence: document.getElementById(`text-node-${k}`),
    }))
    .filter(({ subject }) => subject === node);
  const isDetailed = node < nDetailed;
  const lacking = `The page has the activity and the partners of only the ${figure(nDetailed)} most active nodes.`;
  return {
    title: `Node ${name}`,
    parts: [
      nodeFacts(node),
      isDetailed
        ? activityChart(name, activityOf(node), spells, own)
        : note(lacking, " The busiest pairs are in pairs.csv."),
      own.length > 0 && [
        heading(isDetailed ? "Findings, shaded above" : "Findings"),
        element(
          "ul",
          { class: "findings" },
          own.map(({ sentence }) => element("li", {}, quoted(sentence))),
        ),
      ],
      spellTable(name, spells),
      isDetailed && partnerTable(node),
    ],
  };
}
