import { accuracyOf } from "../../suites/results/job_queries.ts";
import type { Results } from "../../suites/results/results.ts";
import { type Block, heading, numeric, paragraph, table } from "../document/document.ts";
import { hardwareTimes } from "../figures/hardware_times.ts";
import { listed, MISSING } from "../numbers.ts";
import { placedContendersOf } from "../placed_contenders.ts";
import { bySystem, type Study, WORKLOADS } from "../studies.ts";
import { accuracyText, metricName, nameOf, timeText } from "../wording.ts";
import { differencesOf } from "./differences.ts";

/** Nothing unless there are several runs or engines. */
export function hardwareSection(runs: Results[], studies: Study[]): Block[] {
  const groups = bySystem(studies);
  if (!studies.length || runs.length === 1 && groups.length === studies.length) return [];
  // Files of predictions bring no times of ours to compare, and the models have a section of their own.
  if (runs.every(({ settings }) => settings.profile === "custom")) {
    return [heading(2, "Settings of the runs"), ...comparability(runs, studies)];
  }
  return [
    heading(2, "Across hardware"),
    ...runs.length > 1 ? comparability(runs, studies) : [],
    ...groups.flatMap((group) => [
      heading(3, `Times on ${group[0].job.about.title}`),
      hardwareTimes(group, runs.length > 1),
      timesTable(group, runs.length > 1),
    ]),
  ];
}

function comparability(runs: Results[], studies: Study[]): Block[] {
  const numbers = runs.map((_, index) => index + 1);
  const absent = bySystem(studies).flatMap((group) => {
    const without = numbers.filter((number) => !group.some(({ runNumber }) => runNumber === number));
    return without.length
      ? [` ${group[0].job.about.title} is not in run ${listed(without.map(String))}.`]
      : [];
  });
  const alike = Map.groupBy(
    differencesOf(studies),
    ({ setting, values }) => JSON.stringify([setting, values]),
  );
  const rows = [...alike.values()].map((group) => [
    group[0].setting,
    listed(group.map(({ system }) => system)),
    ...numbers.map((number) =>
      group[0].values.find(({ runNumber }) => runNumber === number)?.value ?? MISSING
    ),
    group[0].spoils,
  ]);
  const opening = rows.length
    ? "These settings differ between the runs. Each run's own verdict stands."
    : "Where the runs share a system, they share its settings too, so their numbers can be compared.";
  return [
    paragraph(opening, absent),
    table(["Setting", "System", ...numbers.map((number) => `Run ${number}`), "Not comparable"], rows),
  ];
}

function timesTable(group: Study[], numbered: boolean): Block {
  const byRole = Map.groupBy(placedContendersOf(group, WORKLOADS), ({ contender }) => contender.role);
  const rows = [...byRole.values()].flat().map(({ job, runNumber, contender, hardware }) => [
    nameOf(contender),
    numbered ? `Run ${runNumber}: ${hardware}` : hardware,
    contender.engine ?? MISSING,
    ...WORKLOADS.map((workload) => timeText(contender, workload)),
    accuracyText(job, accuracyOf(job, contender)),
  ]);
  const numbers = ["One case", "A case in a batch", `Median ${metricName(group[0].job)}`].map(numeric);
  return table(["Contender", "Hardware", "Engine", ...numbers], rows);
}
