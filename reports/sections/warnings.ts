import type { ContenderFailure, JobResult, Results } from "../../suites/results/results.ts";
import { type Block, details, type Text, verbatim, warning } from "../document/document.ts";
import { counted, listed } from "../numbers.ts";
import type { Study } from "../studies.ts";
import { differencesOf } from "./differences.ts";

/** What a reader must know before believing any number. What the jobs themselves found comes first. */
export function warningsOf(runs: Results[], studies: Study[]): Text[] {
  const software = new Set(
    studies.filter(({ job }) => job.device.software).map(({ job }) => job.device.name),
  );
  const differing = new Set(differencesOf(studies).map(({ setting }) => setting));
  return [
    ...storedWarnings(studies),
    ...failuresOf(runs).map(({ failure: { label, stage, error }, jobs }): Text => [
      { strong: `${label} failed, and has no results` },
      ` in ${listed(jobs)} (stage: ${stage}). ${asSentence(error)}`,
    ]),
    ...runs.flatMap((run, index) => failedJobs(run, runs.length > 1 ? `Run ${index + 1}` : "This run")),
    ...smokeTests(runs),
    ...uncheckedFiles(studies),
    ...[...software].map((name): Text => [
      { strong: "A software GPU was used." },
      ` ${name} runs on the CPU, so its times say nothing about any real GPU.`,
    ]),
    ...differing.size
      ? [[{ strong: "These runs are not like for like." }, ` They differ in ${listed([...differing])}.`]]
      : [],
  ];
}

/** The warnings, and then the traceback of each model that failed. */
export function warningsSection(runs: Results[], studies: Study[]): Block[] {
  return [
    ...warningsOf(runs, studies).map((text) => warning(text)),
    ...failuresOf(runs).flatMap(({ failure: { label, traceback } }) =>
      traceback ? [details(`The traceback of ${label}`, [verbatim(traceback)])] : []
    ),
  ];
}

/** Each message once, with the studies that it is about unless those are all. It covers every seed. */
function storedWarnings(studies: Study[]): Text[] {
  const found = studies.flatMap(({ name, seeds }) =>
    seeds.flatMap(({ warnings = [] }) => warnings.map(({ message }) => ({ name, message })))
  );
  return [...Map.groupBy(found, ({ message }) => message)].map(([message, alike]) => {
    const names = [...new Set(alike.map(({ name }) => name))];
    const where = names.length < studies.length ? `, ${listed(names)}` : "";
    return [{ strong: `Warning${where}:` }, ` ${asSentence(message)}`];
  });
}

function asSentence(text: string): string {
  return /[.!?]$/.test(text) ? text : `${text}.`;
}

/** A model that failed alike in several jobs is one hole. */
function failuresOf(runs: Results[]): { failure: ContenderFailure; jobs: string[] }[] {
  const jobName = ({ id }: JobResult, index: number) => runs.length > 1 ? `run ${index + 1}'s ${id}` : id;
  const found = runs.flatMap(({ jobs }, index) =>
    jobs.flatMap((job) => (job.failures ?? []).map((failure) => ({ failure, job: jobName(job, index) })))
  );
  const groups = Map.groupBy(
    found,
    ({ failure: { id, stage, error } }) => JSON.stringify([id, stage, error]),
  );
  return [...groups.values()].map((alike) => ({
    failure: alike[0].failure,
    jobs: alike.map(({ job }) => job),
  }));
}

function failedJobs({ jobs }: Results, name: string): Text[] {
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
    " Its cases are few and short and any training brief, so it shows only that the stages work.",
  ]];
}

/** Release 0.1.0 printed its doubts about a user's files, and stored none of them. */
function uncheckedFiles(studies: Study[]): Text[] {
  const isUnchecked = ({ run }: Study) =>
    run.settings.profile === "custom" && run.jobs.some((job) => job.status === "done" && !job.warnings);
  if (!studies.some(isUnchecked)) return [];
  return [[
    { strong: "These results do not record whether their files passed the checks." },
    " An earlier release wrote them. Score the files again to see whether the truth satisfies its equation.",
  ]];
}
