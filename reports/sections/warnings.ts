import type { Results } from "../../suites/results/results.ts";
import type { Text } from "../document/document.ts";
import { counted, listed } from "../numbers.ts";
import type { Study } from "../studies.ts";
import { differencesOf } from "./differences.ts";

/** What a reader must know before believing any figure. */
export function warningsOf(runs: Results[], studies: Study[]): Text[] {
  const software = new Set(
    studies.filter(({ job }) => job.device.software).map(({ job }) => job.device.name),
  );
  const differing = new Set(differencesOf(studies).map(({ setting }) => setting));
  return [
    ...runs.flatMap((run, index) => holes(run, runs.length > 1 ? `Run ${index + 1}` : "This run")),
    ...smokeTests(runs),
    ...[...software].map((name): Text => [
      { strong: "A software GPU was used." },
      ` ${name} runs on the CPU, so its times say nothing about any real GPU.`,
    ]),
    ...differing.size
      ? [[{ strong: "These runs are not like for like." }, ` They differ in ${listed([...differing])}.`]]
      : [],
  ];
}

function holes({ jobs }: Results, name: string): Text[] {
  const failed = jobs.filter((job) => job.status === "failed");
  return [...Map.groupBy(failed, ({ error }) => error)].map(([error, alike]) => [
    { strong: `${name} lacks ${alike.length} of its ${counted(jobs.length, "job")}` },
    ` (${listed(alike.map(({ id }) => id))}). ${error}`,
  ]);
}

function smokeTests(runs: Results[]): Text[] {
  const numbers = runs.flatMap(({ settings }, index) =>
    settings.profile === "smoke" ? [String(index + 1)] : []
  );
  if (!numbers.length) return [];
  const which = runs.length === 1 ? "This run" : `Run${numbers.length > 1 ? "s" : ""} ${listed(numbers)}`;
  return [[
    { strong: `${which} used the smoke profile.` },
    " Its cases are few and short and its training brief, so it shows only that the stages work.",
  ]];
}
