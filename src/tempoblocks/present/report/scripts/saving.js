// Handing a file to the browser, and writing CSV.

import { data } from "./data.js";
import { element } from "./dom.js";

// As in spreadsheet.py: text that a spreadsheet would run gets a quote before it.
const FORMULA = /^'*\s*[=+\-@\t\r]/;

export function saveFile(name, blob) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name.replace(/[^\p{L}\p{N}._]+/gu, "-") }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export function saveCsv(name, text) {
  saveFile(name, new Blob([text], { type: "text/csv;charset=utf-8" }));
}

function csvField(value) {
  if (typeof value !== "string") return value ?? "";
  const text = FORMULA.test(value) ? `'${value}` : value;
  return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function asCsv(lines) {
  return lines.map((line) => `${line.map(csvField).join(",")}\n`).join("");
}

export function startSaving() {
  for (const control of document.querySelectorAll("[data-file]")) {
    control.addEventListener("click", () => saveCsv(control.dataset.file, data.files[control.dataset.file]));
  }
}
