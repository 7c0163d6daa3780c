// A table that can be sorted and saved. A column has a `title`, a row's `value`, and ways to `show` or `save` that.

import { exactTime, moment } from "./clock.js";
import { button, element, present } from "./dom.js";
import { asCsv, saveCsv } from "./saving.js";
import { figure, percent } from "./words.js";

const FIRST_ROWS = 200;
const byText = new Intl.Collator("en", { numeric: true });

export function numberColumn(title, value) {
  return { title, value, show: figure, isFigure: true };
}

export function shareColumn(title, value) {
  return { title, value, show: percent, save: (share) => Number(share.toFixed(4)), isFigure: true };
}

export function timeColumn(title, value) {
  return { title, value, show: moment, save: exactTime };
}

function cellOf(column, row) {
  const value = column.value(row);
  const shown = value === undefined ? "" : (column.show ?? String)(value, row);
  return element("td", column.isFigure ? { class: "figure" } : {}, shown);
}

/** Rows with no value come last either way. */
function sortedBy(column, rows, sign) {
  return rows.toSorted((one, other) => {
    const [a, b] = [column.value(one), column.value(other)];
    if (a === undefined || b === undefined) return (a === undefined) - (b === undefined);
    return sign * (typeof a === "string" ? byText.compare(a, b) : a - b);
  });
}

function savedValue(column, row) {
  const value = column.value(row);
  return value !== undefined && column.save ? column.save(value) : value;
}

export function table(name, wanted, given) {
  const columns = present(wanted);
  const body = element("tbody");
  const count = element("span");
  let rows = given;
  let nShown = FIRST_ROWS;

  const more = button("Show more", () => {
    nShown *= 5;
    fill();
  });
  function fill() {
    const shown = rows.slice(0, nShown);
    body.replaceChildren(
      ...shown.map((row) =>
        element(
          "tr",
          {},
          columns.map((column) => cellOf(column, row)),
        ),
      ),
    );
    more.hidden = shown.length === rows.length;
    count.textContent = more.hidden ? "" : `Shown: ${figure(shown.length)} of ${figure(rows.length)}.`;
  }
  const heads = columns.map((column) => {
    const head = element("th", column.isFigure ? { class: "figure" } : {});
    const sort = () => {
      const order = head.ariaSort === "ascending" ? "descending" : "ascending";
      for (const other of heads) other.ariaSort = other === head ? order : null;
      rows = sortedBy(column, given, order === "ascending" ? 1 : -1);
      fill();
    };
    head.append(button(column.title, sort));
    head.firstChild.className = "";
    return head;
  });
  const save = () => {
    const lines = rows.map((row) => columns.map((column) => savedValue(column, row)));
    saveCsv(`${name}.csv`, asCsv([columns.map(({ title }) => title), ...lines]));
  };

  fill();
  const whole = element("table", {}, element("thead", {}, element("tr", {}, heads)), body);
  return [
    element("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": name }, whole),
    element("p", { class: "note foot" }, count, more, button("CSV", save, `Save as CSV: ${name}`)),
  ];
}
