// What a night does: run a study, or score a file of predictions.
import { existsSync } from "node:fs";
import { basename, dirname } from "node:path";
import { digest } from "../../runtime/support/digest.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { chooseEngine } from "../../suites/platform/choose_engine.ts";
import type { EngineChoice } from "../../suites/platform/platform.ts";
import {
  type Destination,
  type JudgedRun,
  recordScores,
  runNight,
} from "../../suites/regression/run_night.ts";
import type { SuiteChoice } from "../../suites/regression/suite.ts";
import { finishedJobs } from "../../suites/results/job_queries.ts";
import { revisionOf } from "../../suites/study/host.ts";
import { refuseMisfits } from "../../suites/study/refuse_misfits.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import { type FlagValues, path } from "../flags/flag_types.ts";
import { overridesOf, systemSource } from "../flags/shared_flags.ts";
import { noteSystems, settingsOf, STUDY_FLAGS } from "../flags/study_flags.ts";
import { withStages } from "../outputs/progress.ts";
import { FILE_FLAGS, judgeFiles } from "./judge_files.ts";

const { truth: _truth, prediction: _prediction, ...OPTIONAL_FILE_FLAGS } = FILE_FLAGS;

export const NIGHTLY_WORK_FLAGS = {
  // Once for their place in --help, and again below for their meaning.
  ...STUDY_FLAGS as object,
  prediction: path("FILE", "run no study, and track this file of predictions, read as `score` reads it"),
  truth: path("FILE", "the true trajectories for --prediction"),
  ...OPTIONAL_FILE_FLAGS,
  ...STUDY_FLAGS,
  steps: { ...STUDY_FLAGS.steps, help: `${STUDY_FLAGS.steps.help}. With --prediction, score only this many` },
};

type Given = FlagValues<typeof NIGHTLY_WORK_FLAGS>;

export interface NightlyWork {
  choice: SuiteChoice;
  /** Nothing is run or read in full until this is called. */
  run(destination: Destination): Promise<JudgedRun>;
}

/** `typedFlags` are the names of the flags that were given, which their values cannot tell from the defaults. */
export function nightlyWorkOf(flags: Given, typedFlags: string[]): Promise<NightlyWork> {
  const isFromFiles = flags.prediction !== undefined || flags.truth !== undefined;
  const usable = isFromFiles ? ["system", ...Object.keys(FILE_FLAGS)] : Object.keys(STUDY_FLAGS);
  const stray = typedFlags.find((name) => Object.hasOwn(NIGHTLY_WORK_FLAGS, name) && !usable.includes(name));
  if (stray) {
    throw new InputError(
      isFromFiles
        ? `Cannot use --${stray} with --prediction: no study is run. Drop one of the two`
        : `Cannot use --${stray} without --prediction and --truth: it says how to read those. Add them, or drop it`,
    );
  }
  return isFromFiles ? scoringWork(flags) : studyWork(flags);
}

async function studyWork(flags: Given): Promise<NightlyWork> {
  const settings = await settingsOf(flags);
  return {
    choice: settings,
    async run(destination) {
      for (const engine of settings.engines) await chooseEngine(engine as EngineChoice, flags);
      // In a new suite a misfit is a mistake in the command. Later it is a broken commit, which the history must show.
      if (!existsSync(destination.suite.folder)) await refuseMisfits(settings);
      await noteSystems(settings);
      return withStages((reporting) => runNight(settings, destination, reporting));
    },
  };
}

async function scoringWork(flags: Given): Promise<NightlyWork> {
  const { truth, prediction, system: systems, engine: engines, threads } = flags;
  if (truth === undefined || prediction === undefined || systems.length !== 1 || engines.length > 1) {
    throw new InputError(
      "Cannot track a file of predictions without one each of --prediction, --truth and --system, and at most one " +
        "--engine. Write them like: --system ks --truth truth.npy --prediction prediction.npy",
    );
  }
  const overrides = overridesOf(flags);
  const system = await loadSystem(systemSource(systems[0]), overrides);
  const [engine = "auto"] = engines;
  const unused = { seed: 0, seeds: 1, pretrained: false, recipe: null, batch: null, networks: [] };
  return {
    choice: {
      ...unused,
      profile: "custom",
      engines: [engine],
      threads: threads ?? null,
      systems: [{ name: system.name, overrides }],
      models: [{ name: flags.name ?? basename(prediction), path: prediction }],
    },
    async run(destination) {
      const results = await judgeFiles(systems[0], { ...flags, truth, prediction, engine });
      const model = finishedJobs(results)[0].contenders.find(({ role }) => role === "user")!;
      // Its errors change whenever the predictions do, and spare reading a large file once more.
      const fingerprint = digest(JSON.stringify(model.scores.mse.perCase));
      model.source = { file: prediction, fingerprint, repository: revisionOf(dirname(prediction)) };
      return recordScores(results, destination);
    },
  };
}
