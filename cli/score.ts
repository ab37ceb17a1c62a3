import { basename } from "node:path";
import { dataWarnings } from "../external/data_warnings.ts";
import { cpuTarget } from "../kernels/cpu_target.ts";
import { summaryText } from "../reports/summary_text.ts";
import { finishedJobs } from "../suites/job_queries.ts";
import { judgeTrajectories, scoreCases, type Trajectories } from "../suites/judge_trajectories.ts";
import type { Results, Scores } from "../suites/results.ts";
import { writeResults } from "../suites/results_file.ts";
import { claimRunFolder } from "../suites/run_folder.ts";
import { range } from "../support/arrays.ts";
import { InputError } from "../support/errors.ts";
import { parametersOf, type System } from "../systems/system.ts";
import { checkOutputFolder } from "./check_output.ts";
import { defineCommand } from "./command.ts";
import { TRAJECTORY_FLAGS } from "./data_flags.ts";
import { path, positive, text, toggle } from "./flags.ts";
import { openPair, PAIR_FLAGS } from "./open_pair.ts";
import { note, withProgress, withStages } from "./progress.ts";
import { scoreTable } from "./score_table.ts";
import { ENGINE_FLAGS, FORCE_FLAG, SYSTEM_ARGUMENT, SYSTEM_FLAGS } from "./shared_flags.ts";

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
    const results = out || seconds ? await judge(system, input, out) : undefined,
      job = results && finishedJobs(results)[0];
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
  const { writeReport } = await import("../reports/write_report.ts");
  note(`Open ${(await writeReport([results], out)).html}`);
  return results;
}
