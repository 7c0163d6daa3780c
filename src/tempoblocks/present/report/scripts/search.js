// Finding nodes, groups, roles and the values of attributes, whatever their case and accents.

import { currentState, go, watch } from "./address.js";
import { data } from "./data.js";
import { element, heading, link } from "./dom.js";
import { holdersOf } from "./list-views.js";
import { leftOut, nodeTable } from "./members.js";
import { allGroups, allNodes, allValues, busiestFirst, groupLink, nodes, roleLink } from "./nodes.js";
import { follow } from "./pages.js";
import { figure, plural } from "./words.js";

const MOST_NAMED = 8;
const foldedTexts = new Map();

function folded(text) {
  if (!foldedTexts.has(text))
    foldedTexts.set(
      text,
      text
        .normalize("NFKD")
        .replace(/[\u0300-\u036f]/g, "")
        .toLowerCase(),
    );
  return foldedTexts.get(text);
}

/** Whole names come first. The kind may stand before the name, as it does in a sentence. */
function matching(query, kind, items, nameOf) {
  const wanted = folded(query.trim());
  const bare = wanted.replace(new RegExp(`^${kind} `), "");
  const found = items.filter((item) => folded(nameOf(item)).includes(bare));
  const isWhole = (item) => [wanted, bare].includes(folded(nameOf(item)));
  const whole = found.filter(isWhole);
  return { items: [...whole, ...found.filter((item) => !isWhole(item))], hasWhole: whole.length > 0 };
}

function named(noun, { items, hasWhole }, describe) {
  const lines = items.slice(0, MOST_NAMED).map((item) => element("li", {}, describe(item)));
  const more =
    items.length > MOST_NAMED && element("li", {}, `and ${figure(items.length - MOST_NAMED)} more`);
  return { noun, count: items.length, hasWhole, parts: element("ul", { class: "findings" }, lines, more) };
}

export function searchView(query) {
  const fittedFirst = allGroups.filter(({ size }) => size).sort((a, b) => b.scale.chosen - a.scale.chosen);
  const foundNodes = matching(query, "node", busiestFirst(allNodes), (node) => nodes.names[node]);
  const kinds = [
    {
      noun: "node",
      count: foundNodes.items.length,
      hasWhole: foundNodes.hasWhole,
      parts: nodeTable("found nodes", foundNodes.items),
    },
    named(
      "group",
      matching(query, "group", fittedFirst, ({ name }) => name),
      (group) => [
        groupLink(group),
        `: ${plural(group.size, "node")}${group.scale.chosen ? "" : `, at scale ${group.scaleNumber}`}`,
      ],
    ),
    named(
      "attribute value",
      matching(query, "value", allValues, ({ text }) => text),
      (value) => [
        link("value", value.key, `${value.attribute.title}: ${value.text}`),
        `: ${plural(holdersOf(value).length, "node")}`,
      ],
    ),
    named(
      "role",
      {
        items: [...data.roles.keys()].filter((role) =>
          ["role", `role ${role}`].includes(folded(query.trim())),
        ),
      },
      (role) => [roleLink(role), `: ${data.roles[role]}`],
    ),
  ];
  const found = kinds.filter(({ count }) => count).sort((a, b) => Boolean(b.hasWhole) - Boolean(a.hasWhole));
  const summary = found.map(({ count, noun }) => plural(count, noun)).join(", ") || "nothing";
  return {
    title: `Found ${summary}`,
    parts: [
      leftOut("memberships.csv"),
      found.map(({ count, noun, parts }) => [heading(plural(count, noun)), parts]),
    ],
  };
}

export function startSearch() {
  const box = document.getElementById("search");
  box.addEventListener("input", () =>
    go({ search: box.value.trim() && box.value }, { replace: "search" in currentState() }),
  );
  box.form.addEventListener("submit", (event) => {
    event.preventDefault();
    const first = box.value.trim() && document.querySelector("#view a");
    if (first) follow(first);
  });
  watch(["search"], (state) => {
    if ((state.search ?? "").trim() !== box.value.trim()) box.value = state.search ?? "";
  });
}
