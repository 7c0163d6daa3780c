// Tips for the parts of a figure. A figure is one stop of the Tab key, and the arrow keys go through its parts.

import { clamp } from "./data.js";
import { follow } from "./pages.js";

const STEPS = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1, Home: -Infinity, End: Infinity };
const GAP = 10;
const tip = document.getElementById("tip");
let pointed = null;

function pointAt(part, pointer) {
  if (part !== pointed) {
    pointed?.classList.remove("pointed");
    pointed = part;
    part?.classList.add("pointed");
    tip.textContent = part?.dataset.tip ?? "";
  }
  if (!part) return;
  const box = part.getBoundingClientRect();
  const x = pointer?.clientX ?? box.left + box.width / 2;
  const y = pointer?.clientY ?? box.top;
  const room = document.documentElement.clientWidth - tip.offsetWidth - GAP;
  tip.style.left = `${clamp(x - tip.offsetWidth / 2, GAP, room)}px`;
  tip.style.top = `${clamp(y - tip.offsetHeight - GAP, GAP, innerHeight - tip.offsetHeight - GAP)}px`;
}

function onKey(event) {
  const plot = event.currentTarget;
  // What is a link comes first, since the bars and lines are many.
  const all = new Set([...plot.querySelectorAll("a [data-tip]"), ...plot.querySelectorAll("[data-tip]")]);
  const parts = [...all].filter((part) => getComputedStyle(part).display !== "none");
  if (event.key in STEPS)
    pointAt(parts[clamp(parts.indexOf(pointed) + STEPS[event.key], 0, parts.length - 1)]);
  else if (event.key === "Enter" && pointed?.closest("a")) follow(pointed.closest("a"));
  else if (event.key === "Escape" && pointed) pointAt(null);
  else return;
  event.preventDefault();
}

/** Turn the titles of a figure, which serve without the script, into tips. */
export function makeReachable(frame) {
  const plot = frame.querySelector(".plot");
  for (const title of plot.querySelectorAll("title")) {
    title.parentNode.dataset.tip = title.textContent;
    title.remove();
  }
  for (const anchor of plot.querySelectorAll("a")) anchor.setAttribute("tabindex", -1);
  if (!plot.querySelector("[data-tip]") && !frame.matches(".banded")) return;
  plot.setAttribute("tabindex", 0);
  plot.setAttribute("aria-description", "The arrow keys go through its parts.");
  plot.addEventListener("keydown", onKey);
  plot.addEventListener("blur", () => pointAt(null));
}

export function startTips() {
  for (const frame of document.querySelectorAll("figure")) makeReachable(frame);
  for (const kind of ["pointermove", "pointerdown"]) {
    addEventListener(kind, (event) => pointAt(event.target.closest?.("[data-tip]"), event));
  }
  addEventListener("scroll", () => pointAt(pointed?.closest(".plot:focus") ? pointed : null), true);
  addEventListener("click", (event) => event.target.closest("a") && pointAt(null));
}
