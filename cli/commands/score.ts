import { basename } from "node:path";
import { summaryText } from "../../reports/summary_text.ts";
import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { judgeTrajectories, scoreCases, type Trajectories } from "../../suites/cost/judge_trajectories.ts";
import { dataWarnings } from "../../suites/data_checks/data_warnings.ts";
import { finishedJobs } from "../../suites/results/job_queries.ts";
import type { Results, Scores } from "../../suites/results/results.ts";
import { writeResults } from "../../suites/results/results_file.ts";
import { claimRunFolder } from "../../suites/study/run_folder.ts";
import { parametersOf, type System } from "../../systems/system.ts";
import { defineCommand } from "../command.ts";
import { TRAJECTORY_FLAGS } from "../flags/data_flags.ts";
import { path, positive, text, toggle } from "../flags/flag_types.ts";
import { ENGINE_FLAGS, FORCE_FLAG, SYSTEM_ARGUMENT, SYSTEM_FLAGS } from "../flags/shared_flags.ts";
import { openPair, PAIR_FLAGS } from "../inputs/open_pair.ts";
import { checkOutputFolder } from "../outputs/check_output.ts";
import { note, withProgress, withStages } from "../outputs/progress.ts";
import { scoreTable } from "../outputs/score_table.ts";

export const command = defineCommand({
  description: "Scores trajectories that any program wrote. With --out it writes the full report. With " +
    "--seconds it also finds and times the cheapest solver that is as accurate, and gives a verdict that is " +
    "labelled as self-reported.",
  arguments: SYSTEM_ARGUMENT,
  flags: {
    ...PAIR_FLAGS,
    json: toggle("print the scores as JSON"),
    out: path("DIR", "write results.json and the report into this folder"),
    name: text("TEXT", "what the report calls the model (default: the prediction's file name)"),
    seconds: positive("your measured time for all the scored steps of one case, run alone", { max: 1e9 }),
    "training-seconds": positive("with --seconds, what training took, for the break-even count"),
    ...SYSTEM_FLAGS,
    ...TRAJECTORY_FLAGS,
    ...ENGINE_FLAGS,
    ...FORCE_FLAG,
  },
  examples: [
    "score ks --truth truth.npy --prediction prediction.npy --json",
    'score ks --truth truth.npy --prediction mine.h5 --name "My FNO" --seconds 0.8 --out my-report',
  ],

  async run({ args: [typed], flags }) {
    const { out, seconds, "training-seconds": trainingSeconds, engine, threads } = flags;
    if (trainingSeconds && !seconds) {
      throw new InputError("Cannot use --training-seconds without --seconds: the verdict needs both. Add it");
    }
    if (out) checkOutputFolder(out);
    using resources = new DisposableStack();
    const { system, ...pair } = await openPair(typed, flags, resources);
    const earlier = out && await claimRunFolder(out, flags.force);
    if (earlier) note(`The run that was in this folder is kept in ${earlier}`);
    // WebAssembly needs no compiler and starts at once, and the check takes only a few frames.
    const warnings = await dataWarnings(system, pair, cpuTarget("wasm", 1), flags.shift);
    for (const warning of warnings) note(`Warning: ${warning}`);

    const input = {
      ...pair,
      name: flags.name ?? basename(flags.prediction),
      seconds,
      trainingSeconds,
      engine,
      threads,
    };
    const results = out || seconds ? await judge(system, input, out) : undefined;
    const job = results && finishedJobs(results)[0];
    const scores: Scores = job?.contenders.find(({ role }) => role === "user")?.scores ??
      await withProgress(
        "Scoring",
        (update) => scoreCases(system, input, range(pair.cases), undefined, update),
      );
    if (flags.json) {
      const { curves: _curves, spectrum: _spectrum, ...figures } = scores;
      const about = { format: "fairstep-scores/1", system: system.name, parameters: parametersOf(system) };
      console.log(JSON.stringify({ ...about, ...figures, verdict: job?.verdicts[0], warnings }));
    } else console.log(results ? `${scoreTable(scores)}\n\n${summaryText([results])}` : scoreTable(scores));
  },
});

async function judge(system: System, input: Trajectories, out: string | undefined): Promise<Results> {
  const results = await withStages(({ progress }) => judgeTrajectories(system, { ...input, progress }));
  if (!out) return results;
  await writeResults(out, results);
  // The plotting library is slow to load.
  const { writeReport } = await import("../../reports/write_report.ts");
  note(`Open ${(await writeReport([results], out)).html}`);
  return results;
}
