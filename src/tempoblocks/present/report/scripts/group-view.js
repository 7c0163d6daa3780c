// The view of one group, at any scale.

import { viewBars } from "./bars.js";
import { clock } from "./clock.js";
import { data, unpacked } from "./data.js";
import { element, heading, note, quoted } from "./dom.js";
import { byAttributes, byRole, groupColumn, leftOut, nodeTable } from "./members.js";
import { findGroup, groupLink, membersOf } from "./nodes.js";
import { activityChart, factList, trafficColumns } from "./parts.js";
import { numberColumn, table } from "./table.js";
import { figure, plural } from "./words.js";

function finerGroups(group) {
  const number = group.scaleNumber + 1;
  const finer = data.scales[number]?.groups.filter(({ parent }) => parent === group.index) ?? [];
  const columns = [
    groupColumn((row) => row),
    numberColumn("Nodes", (row) => row.size),
    numberColumn("Events", (row) => row.events),
  ];
  return (
    finer.length > 1 && [
      heading(`Its ${finer.length} finer groups, at scale ${number}`),
      table(`finer groups of ${group.name}`, columns, finer),
    ]
  );
}

function meetings(group) {
  const rows = group.met.map(([index, events, sent]) => ({ other: group.scale.groups[index], events, sent }));
  const columns = [
    groupColumn((row) => row.other),
    trafficColumns(group.events, (row) => row.other === group),
  ];
  const main = group.nMet > rows.length ? `: the main ${rows.length} of ${plural(group.nMet, "group")}` : "";
  return (
    rows.length > 0 && [heading(`Whom it meets${main}`), table(`meetings of ${group.name}`, columns, rows)]
  );
}

export function groupView(key) {
  const group = findGroup(key);
  if (!group) return undefined;
  const members = membersOf(group);
  const parent = data.scales[group.scaleNumber - 1]?.groups[group.parent];
  const isCounted = group.volume !== undefined;
  const throughout = [{ from: 0, to: clock.span, group }];
  return {
    title: `Group ${group.name}`,
    parts: [
      element("p", {}, quoted(document.getElementById(`text-group-${key}`))),
      factList([
        ["Nodes", figure(group.size)],
        ["Events", isCounted && figure(group.events)],
        ["Scale", data.scales.length > 1 && `${group.scaleNumber}${group.scale.chosen ? " (fitted)" : ""}`],
        ["Part of", parent && groupLink(parent)],
      ]),
      isCounted
        ? activityChart(`group ${group.name}`, viewBars(unpacked(group.volume)), throughout)
        : note("The page has the events of only the largest groups."),
      heading("Members"),
      members.length < group.size && leftOut(group.scale.chosen ? "memberships.csv" : "nesting.csv"),
      nodeTable(`members of ${group.name}`, members, group.scale.chosen ? group : undefined),
      members.length > 0 && [byAttributes(members), byRole(members)],
      finerGroups(group),
      isCounted && meetings(group),
    ],
  };
}
