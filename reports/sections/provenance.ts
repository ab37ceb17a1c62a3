import { sum } from "../../runtime/support/arrays.ts";
import { finishedJobs } from "../../suites/results/job_queries.ts";
import type { Results } from "../../suites/results/results.ts";
import { type Block, details, heading, numeric, paragraph, table, type Text } from "../document/document.ts";
import { counted, dateText, duration, listed, number } from "../numbers.ts";
import { hardwareOf, type Study } from "../studies.ts";
import { codeVersion } from "./differences.ts";

const distinct = (texts: string[]) => [...new Set(texts)];

/** The line under the title. */
export function subtitle(runs: Results[], studies: Study[]): string {
  const [{ settings, created }] = runs;
  const facts = runs.length > 1 ? [counted(runs.length, "run")] : [
    settings.profile === "custom" ? "your own trajectories" : `${settings.profile} profile`,
    ...settings.pretrained ? ["bundled models"] : [],
    ...distinct(studies.map(({ job }) => `${job.device.engine} on ${hardwareOf(job)}`)),
    created.slice(0, 10),
  ];
  return ["fairstep report", ...facts].join(" · ");
}

export function provenanceSection(runs: Results[]): Block[] {
  const facts = runs.map(factsOf);
  const several = runs.length > 1;
  return [
    heading(2, several ? "The runs" : "The run"),
    table(
      ["Setting", ...runs.map((_, index) => several ? `Run ${index + 1}` : "Value")],
      Object.keys(facts[0]).map((name) => [name, ...facts.map((each) => each[name])]),
    ),
    details("Every job, and where its time went", [jobTable(runs)]),
    paragraph(
      "This report is made from ",
      { code: "results.json" },
      " alone, which holds every setting and raw timing sample.",
      runs.flatMap(finishedJobs).some(({ model }) => model)
        ? " AR-DenseED and BAR-DenseED are from Geneva and Zabaras, Journal of Computational Physics (2020), " +
          "doi:10.1016/j.jcp.2019.109056."
        : "",
    ),
  ];
}

function factsOf(run: Results): Record<string, string> {
  const { settings } = run;
  const done = finishedJobs(run);
  const machines = done.length ? done.map(({ machine }) => machine) : [run.machine];
  return {
    Made: dateText(run),
    Profile: settings.profile + (settings.pretrained ? ", with the bundled models" : ""),
    Seed: settings.seeds > 1
      ? `${settings.seed} to ${settings.seed + settings.seeds - 1}`
      : String(settings.seed),
    Host: distinct(
      machines.map(({ host, cpu, cores, memoryGb }) =>
        `${host}: ${cpu}, ${counted(cores, "core")}, ${number(memoryGb)} GB`
      ),
    ).join("; "),
    Engine: distinct(done.map((job) => `${job.device.engine} on ${hardwareOf(job)}`)).join("; ") ||
      listed(settings.engines),
    Platform: distinct(machines.map(({ platform, runtime }) => `${platform}, ${runtime}`)).join("; "),
    Version: codeVersion(run),
  };
}

function jobTable(runs: Results[]): Block {
  const rows = runs.flatMap(({ jobs }, index) =>
    jobs.map((job): Text[] => {
      const name = runs.length > 1 ? `Run ${index + 1}: ${job.id}` : job.id;
      if (job.status === "failed") return [name, { bad: "failed" }, job.error];
      const stages = Object.entries(job.stageSeconds);
      return [
        name,
        duration(sum(stages.map(([, seconds]) => seconds))),
        stages.map(([stage, seconds]) => `${stage} ${duration(seconds)}`).join(", "),
      ];
    })
  );
  return table(["Job", numeric("Time"), "Stages"], rows);
}
