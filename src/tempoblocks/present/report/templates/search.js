"use strict";
const MOST_SHOWN = 24;
const { names, groups, events, labels, histories, moments, seen } = JSON.parse(document.getElementById("directory").textContent);
const fold = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
let folded;

// Whole names come first. Otherwise the order is the directory's: the most active first.
function find(query) {
  folded ??= names.map(fold);
  const whole = [], partial = [];
  folded.forEach((name, node) => {
    if (name.includes(query)) (name === query ? whole : partial).push(node);
  });
  return whole.concat(partial);
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function describe(node) {
  const group = element("span", "group ", element("b", labels[groups[node]]));
  const spells = (histories[node] ?? []).map((spell) => element("p", spell));
  const [first, last] = seen.map((places) => moments[places[node]]);
  if (events[node]) spells.unshift(element("p", `First seen ${first}, last seen ${last}`));
  return element("li", element("bdi", names[node]), group, element("small", count(events[node], "event")), ...spells);
}

document.getElementById("search").addEventListener("input", ({ target }) => {
  const query = fold(target.value.trim());
  const nodes = query ? find(query) : [];
  const cut = nodes.length > MOST_SHOWN ? `; the first ${MOST_SHOWN} are shown` : "";
  document.getElementById("status").textContent = query && `Found ${count(nodes.length, "node")}${cut}.`;
  document.getElementById("found").replaceChildren(...nodes.slice(0, MOST_SHOWN).map(describe));
});
document.getElementById("finder").hidden = false;
