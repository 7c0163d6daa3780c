// Which stretch the timeline shows, and the buttons and the dragging that change it.

import { currentState, go, watch } from "./address.js";
import { tiers } from "./bars.js";
import { cover } from "./chart.js";
import { clock } from "./clock.js";
import { clamp } from "./data.js";
import { findings } from "./finding.js";

const CLOSEST = Math.min(7 * tiers[0].width, clock.span);
const AROUND_SURPRISE = 8; // of its lengths
const AROUND_CHANGE = 0.25; // of the timeline

function viewAround(middle, wanted) {
  const length = clamp(wanted, CLOSEST, clock.span);
  const from = clamp(middle - length / 2, 0, clock.span - length);
  return { from, to: from + length };
}

export function viewOf(state) {
  const [from, to] = (state.zoom ?? "").split("~").map((share) => share * clock.span);
  if (from < to && Number.isFinite(to - from)) return viewAround((from + to) / 2, to - from);
  const finding = findings.find(({ key }) => key === state.finding);
  if (!finding) return { from: 0, to: clock.span };
  const length = AROUND_SURPRISE * (finding.to - finding.from) || AROUND_CHANGE * clock.span;
  return viewAround((finding.from + finding.to) / 2, length);
}

/** Return the view that is shifted by so many of its lengths, and so many times as long. */
function moved(shift, factor) {
  const { from, to } = viewOf(currentState());
  return viewAround(from + (to - from) * (0.5 + shift), (to - from) * factor);
}

function zoomTo({ from, to }) {
  const zoom = [from, to].map((time) => Number((time / clock.span).toFixed(8))).join("~");
  go({ at: "timeline", zoom: zoom === "0~1" && !currentState().finding ? "" : zoom }, { replace: true });
}

function startButtons() {
  for (const control of document.querySelectorAll("#zoom button")) {
    const next = () => moved(Number(control.dataset.shift), Number(control.dataset.factor));
    control.addEventListener("click", () => zoomTo(next()));
    watch(["zoom", "finding"], (state) => {
      const now = viewOf(state);
      const change = Math.abs(next().from - now.from) + Math.abs(next().to - now.to);
      control.ariaDisabled = String(change < 0.001 * (now.to - now.from));
    });
  }
}

function startDragging(plot) {
  const whole = { from: 0, to: 1 };
  let anchor = null;
  const dragged = ({ clientX }) => {
    const { left, width } = plot.getBoundingClientRect();
    const share = clamp((clientX - left) / width, 0, 1);
    return { from: Math.min(anchor ?? share, share), to: Math.max(anchor ?? share, share) };
  };
  const release = () => {
    anchor = null;
    plot.querySelector(".brush")?.remove();
  };
  plot.addEventListener("pointerdown", (event) => {
    if (!event.button && !event.target.closest("a")) anchor = dragged(event).from;
  });
  addEventListener("pointermove", (event) => {
    if (anchor === null) return;
    plot.querySelector(".brush")?.remove();
    plot.append(cover(whole, dragged(event), { class: "brush" }));
  });
  addEventListener("pointerup", (event) => {
    const { from, to } = dragged(event);
    release();
    if (to - from > 0.01) zoomTo(moved((from + to) / 2 - 0.5, to - from));
  });
  addEventListener("pointercancel", release);
}

export function startZoom() {
  startButtons();
  startDragging(document.querySelector("#whole .plot"));
}
