// The views of a role, of the value of an attribute, and of all nodes.

import { data } from "./data.js";
import { element, heading, quoted } from "./dom.js";
import { byAttributes, byGroup, leftOut, nodeTable } from "./members.js";
import { allNodes, allValues, busiestFirst, nodes } from "./nodes.js";
import { plural } from "./words.js";

function listOf(name, members, file) {
  return [heading(plural(members.length, "node")), leftOut(file), nodeTable(name, busiestFirst(members))];
}

export function roleView(key) {
  const role = data.roles.findIndex((_, number) => String(number) === key);
  if (role < 0) return undefined;
  const members = allNodes.filter((node) => nodes.roles[node] === role);
  const flows = [...document.querySelectorAll(`[data-roles~="${role}"]`)].map((flow) =>
    element("li", {}, quoted(flow)),
  );
  return {
    title: `Role ${role}: ${data.roles[role]}`,
    parts: [
      listOf(`role ${role}`, members, "roles.csv"),
      byGroup(members),
      byAttributes(members),
      flows.length > 0 && [heading("Its flows"), element("ul", { class: "findings" }, flows)],
    ],
  };
}

export function holdersOf({ attribute, code }) {
  return allNodes.filter((node) => attribute.codes[node] === code);
}

export function valueView(key) {
  const value = allValues.find((one) => one.key === key);
  if (!value) return undefined;
  const members = holdersOf(value);
  const title = `${value.attribute.title}: ${value.text}`;
  return {
    title,
    parts: [
      listOf(title, members, "the table of attributes"),
      byGroup(members),
      byAttributes(members, value.attribute),
    ],
  };
}

export function allNodesView() {
  return { title: "All nodes", parts: listOf("nodes", allNodes, "memberships.csv") };
}
