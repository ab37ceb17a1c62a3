import { summaryText } from "../../reports/summary_text.ts";
import { range } from "../../runtime/support/arrays.ts";
import { validCorrelationOf } from "../../suites/accuracy/accuracy.ts";
import { scoreCases } from "../../suites/accuracy/trajectories.ts";
import { finishedJobs } from "../../suites/results/job_queries.ts";
import type { Results, Scores } from "../../suites/results/results.ts";
import { writeResults } from "../../suites/results/results_file.ts";
import { claimRunFolder } from "../../suites/study/run_folder.ts";
import { parametersOf } from "../../systems/system.ts";
import { defineCommand } from "../command.ts";
import { path, toggle } from "../flags/flag_types.ts";
import { FORCE_FLAG, SYSTEM_ARGUMENT } from "../flags/shared_flags.ts";
import { FILE_FLAGS, judgeOpenedFiles, type OpenedFiles, openFiles } from "../inputs/judge_files.ts";
import { checkOutputFolder } from "../outputs/check_output.ts";
import { note, withProgress } from "../outputs/progress.ts";
import { scoreTable } from "../outputs/score_table.ts";

export const command = defineCommand({
  description: "Scores trajectories that any program wrote. With --out it writes the full report. With " +
    "--seconds it also finds and times the cheapest solver that is as accurate, and gives a verdict that is " +
    "labelled as self-reported.",
  arguments: SYSTEM_ARGUMENT,
  flags: {
    ...FILE_FLAGS,
    json: toggle("print the scores as JSON"),
    out: path("DIR", "write results.json and the report into this folder"),
    ...FORCE_FLAG,
  },
  examples: [
    "score ks --truth truth.npy --prediction prediction.npy --json",
    'score ks --truth truth.npy --prediction mine.h5 --name "My FNO" --seconds 0.8 --out my-report',
  ],

  async run({ args: [typed], flags }) {
    const { out, seconds } = flags;
    if (out) checkOutputFolder(out);
    using resources = new DisposableStack();
    const files = await openFiles(typed, flags, resources);
    const earlier = out && await claimRunFolder(out, flags.force);
    if (earlier) note(`The run that was in this folder is kept in ${earlier}`);

    const results = out || seconds ? await judgeOpenedFiles(files) : undefined;
    if (out && results) await save(results, out);
    const job = results && finishedJobs(results)[0];
    const scores = job?.contenders.find(({ role }) => role === "user")?.scores ?? await scoreAlone(files);
    if (!flags.json) {
      return console.log(results ? `${scoreTable(scores)}\n\n${summaryText([results])}` : scoreTable(scores));
    }
    const { curves: _curves, spectrum: _spectrum, ...numbers } = scores;
    const { system, trajectories } = files;
    const warnings = job?.warnings ?? trajectories.warnings ?? [];
    console.log(JSON.stringify({
      format: "fairstep-scores/1",
      system: system.name,
      parameters: parametersOf(system),
      inputFrames: trajectories.inputFrames,
      validCorrelation: validCorrelationOf(system),
      ...numbers,
      verdict: job?.verdicts[0],
      warnings: warnings.map(({ message }) => message),
      warningKinds: warnings.map(({ kind }) => kind),
    }));
  },
});

function scoreAlone({ system, trajectories }: OpenedFiles): Promise<Scores> {
  const { cases, systemOf } = trajectories;
  return withProgress(
    "Scoring",
    (tick) => scoreCases(system, trajectories, range(cases), { systemOf, tick }),
  );
}

async function save(results: Results, out: string): Promise<void> {
  await writeResults(out, results);
  // The plotting library is slow to load.
  const { writeReport } = await import("../../reports/write_report.ts");
  note(`Open ${(await writeReport([results], out)).html}`);
}
