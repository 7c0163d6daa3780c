// Following links: showing the page that holds a place, and scrolling to it.

import { announce, currentState, go, parsed, watch } from "./address.js";
import { scaleOf } from "./nodes.js";

function placeOf(state) {
  const place = document.getElementById(state.at ?? (state.finding ? "timeline" : "overview"));
  return place?.closest(".page") ? place : document.getElementById("overview");
}

function showPage(state) {
  const place = placeOf(state);
  const current = place.closest(".page");
  for (const page of document.querySelectorAll(".page")) page.classList.toggle("current", page === current);
  const entries = [...document.querySelectorAll("nav a")];
  const chosen = entries.findLast(({ hash }) => [place.id, current.id].includes(hash.slice(1)));
  for (const entry of entries) entry.ariaCurrent = entry === chosen ? "page" : null;
  document.querySelector(".target")?.classList.remove("target");
  if (place.matches("li, tr")) place.classList.add("target");
}

function scrollToPlace() {
  const place = placeOf(currentState());
  if (place.matches(".page")) scrollTo(0, 0);
  else place.scrollIntoView({ block: place.matches("li, tr") ? "center" : "start" });
  return place;
}

/** Make a change that opens or closes the panel, and keep a part of the page where it is on the screen. */
export function keepingInPlace(part, change) {
  const top = part.getBoundingClientRect().top;
  change();
  if (part.getClientRects().length) scrollBy(0, part.getBoundingClientRect().top - top);
}

export function follow(anchor) {
  const changes = parsed(anchor.getAttribute("href"));
  if (changes.group) changes.scale = scaleOf(changes.group);
  if (changes.finding) Object.assign(changes, { at: "timeline", zoom: "" });
  const section = anchor.closest("section");
  if (section && !changes.at) return keepingInPlace(anchor, () => go({ at: section.id, ...changes }));
  go(changes);
  if (!changes.at) return;
  const place = scrollToPlace();
  place.tabIndex = -1;
  place.focus({ preventScroll: true });
}

export function startPages() {
  history.scrollRestoration = "manual";
  watch(["at", "finding"], showPage);
  document.addEventListener("click", (event) => {
    const anchor = event.target.closest('a[href^="#"]');
    if (!anchor || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    follow(anchor);
  });
  addEventListener("popstate", () => {
    announce();
    if (history.state) scrollTo(0, history.state.scroll);
    else scrollToPlace();
  });
  addEventListener("load", scrollToPlace);
}
