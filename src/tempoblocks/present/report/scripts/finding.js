// The change or surprise that is chosen, with the nodes behind it.

import { go, watch } from "./address.js";
import { data } from "./data.js";
import { nDetailed } from "./details.js";
import { button, element, link, note, present, quoted } from "./dom.js";
import { groupColumn, nodeColumn } from "./members.js";
import { nodes, spellsOf } from "./nodes.js";
import { numberColumn, table } from "./table.js";
import { capitalized, figure } from "./words.js";

const EXPECTED = {
  change: "Events are counted until the next change, and expected at the node's pace since the last one.",
  surprise: "The usual events are shared out among the nodes as those before and after are.",
};

export const findings = data.findings.map(({ key, edges, nodes: behind }) => {
  const [kind, rank] = key.split("-");
  const sentence = document.getElementById(`text-${key}`);
  const to = kind === "change" ? edges[1] : edges[2];
  return { key, kind, rank: Number(rank), from: edges[1], to, sentence, behind };
});

function nodesBehind({ key, kind, from, behind }) {
  if (!behind.length) return [];
  const groupThen = (node) =>
    (spellsOf(node).find((spell) => spell.to > from) ?? spellsOf(node).at(-1)).group;
  const columns = [
    nodeColumn((row) => row[0]),
    numberColumn("Events", (row) => row[1]),
    numberColumn("Expected", (row) => row[2]),
    groupColumn((row) => groupThen(row[0])),
  ];
  const among = nDetailed < nodes.total ? `, of the ${figure(nDetailed)} most active` : "";
  return [
    note(`The nodes that are furthest from what was expected${among}. ${EXPECTED[kind]}`),
    table(`nodes behind ${key}`, columns, behind),
  ];
}

function showFinding(state) {
  const box = document.getElementById("finding");
  const finding = findings.find(({ key }) => key === state.finding);
  box.hidden = !finding;
  if (!finding) return;
  const siblings = findings.filter(({ kind }) => kind === finding.kind);
  const step = (by, text) => {
    const other = siblings[finding.rank - 1 + by];
    return other && link("finding", other.key, text);
  };
  const controls = [
    element("b", {}, `${capitalized(finding.kind)} ${finding.rank} of ${siblings.length}`),
    step(-1, "Previous"),
    step(1, "Next"),
    button("Clear", () => go({ finding: "", zoom: "" })),
  ];
  const parts = [
    element("div", { class: "controls" }, controls),
    element("p", {}, quoted(finding.sentence)),
    nodesBehind(finding),
  ];
  box.replaceChildren(...present(parts));
}

export function startFinding() {
  watch(["finding"], showFinding);
}
