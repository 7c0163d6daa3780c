// The panel, which shows the view that the address names.

import { go, subjectOf, watch } from "./address.js";
import { note, present } from "./dom.js";
import { groupView } from "./group-view.js";
import { allNodesView, roleView, valueView } from "./list-views.js";
import { leftOut } from "./members.js";
import { nodeView } from "./node-view.js";
import { keepingInPlace } from "./pages.js";
import { searchView } from "./search.js";

const VIEWS = {
  node: nodeView,
  group: groupView,
  role: roleView,
  value: valueView,
  search: searchView,
  list: allNodesView,
};
const panel = document.getElementById("panel");
const panelTitle = document.getElementById("panel-title");
const pageTitle = document.title;
let opener = null;

function showView(state) {
  const [kind, key] = subjectOf(state);
  const hadFocus = panel.contains(document.activeElement);
  if (!hadFocus) opener = document.activeElement;
  panel.hidden = !kind;
  panel.classList.toggle("searching", kind === "search");
  document.body.classList.toggle("viewing", !panel.hidden);
  if (!kind) {
    document.title = pageTitle;
    document.getElementById("view").replaceChildren();
    if (hadFocus) opener?.focus({ preventScroll: true });
    return;
  }
  const missing = [note(`This page has no ${kind} “${key}”.`), leftOut("memberships.csv")];
  const { title, parts } = VIEWS[kind](key) ?? { title: "Not found", parts: missing };
  document.title = `${title} · ${pageTitle}`;
  panelTitle.textContent = title;
  document.getElementById("view").replaceChildren(...present(parts));
  panel.scrollTop = 0;
  if (kind !== "search") panelTitle.focus({ preventScroll: true });
}

function closePanel() {
  const sections = [...document.querySelectorAll(".current section")];
  const inView = sections.find((section) => section.getBoundingClientRect().bottom > innerHeight / 3);
  keepingInPlace(inView ?? sections[0], () => go({ node: "" }));
}

export function startPanel() {
  watch(["subject"], showView);
  document.getElementById("close").addEventListener("click", closePanel);
  addEventListener("keydown", (event) => {
    if (event.key === "Escape" && !panel.hidden && !event.defaultPrevented) closePanel();
  });
}
