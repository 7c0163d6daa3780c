// Switching the picture of the network between levels and between scales.

import { go, watch } from "./address.js";
import { plural } from "./words.js";

/** Set a menu to the address's value if it has that, and otherwise to what it began with. */
function follows(menu, name, callback) {
  const options = [...menu.options];
  const usual = options.find((option) => option.defaultSelected) ?? options[0];
  menu.addEventListener("change", () => go({ at: "network", [name]: menu.value }));
  watch([name], (state) => {
    const option = options.find(({ value }) => value === state[name]) ?? usual;
    option.selected = true;
    callback(option);
  });
}

function showLevel(option) {
  for (const part of document.querySelectorAll(".network [data-widths]")) {
    const events = Number(part.dataset.events.split(" ")[option.index]);
    part.setAttribute("stroke-width", part.dataset.widths.split(" ")[option.index]);
    part.dataset.tip = part.dataset.tip.replace(/[^:]*$/, ` ${plural(events, "event")}`);
  }
  for (const caption of document.querySelectorAll(".network .caption")) {
    caption.textContent = caption.textContent.split(".")[0] + (option.index ? `. ${option.text}` : "");
  }
}

function showScale(option) {
  for (const picture of document.querySelectorAll("[data-scale]"))
    picture.hidden = picture.dataset.scale !== option.value;
}

export function startNetwork() {
  for (const [name, callback] of Object.entries({ level: showLevel, scale: showScale })) {
    const menu = document.getElementById(name);
    if (menu) follows(menu, name, callback);
  }
}
