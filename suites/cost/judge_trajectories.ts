import { bytesOf, range } from "../../runtime/support/arrays.ts";
import { digest } from "../../runtime/support/digest.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { fileName } from "../../runtime/support/quoting.ts";
import { parametersOf, type System } from "../../systems/system.ts";
import { metricOf } from "../accuracy/accuracy.ts";
import { FrameRecorder } from "../accuracy/frame_recorder.ts";
import { scorePersistence } from "../accuracy/persistence.ts";
import type { CaseSet } from "../accuracy/roll_out.ts";
import { scoreCases, truthOf } from "../accuracy/trajectories.ts";
import type { Pair } from "../data_checks/data_warnings.ts";
import { ownErrorOf } from "../data_checks/own_error.ts";
import { chooseEngine } from "../platform/choose_engine.ts";
import type { EngineChoice } from "../platform/platform.ts";
import { examplesOf } from "../results/examples.ts";
import type { ContenderResult, FinishedJob, Results, Sizes, Timings, Warning } from "../results/results.ts";
import { resultsOf } from "../results/results_file.ts";
import { medianEstimate } from "../statistics.ts";
import { thisHost } from "../study/host.ts";
import { deviceOf, factsOf } from "../study/job_facts.ts";
import { sizesFor } from "../study/profiles.ts";
import type { Progress } from "../study/run_options.ts";
import { Stages } from "../study/stages.ts";
import { compareAtEqualAccuracy, type Comparison, type Surrogate } from "./equal_accuracy.ts";
import { failsEquation, reasonToWithhold } from "./judge.ts";
import { verdictsFor } from "./verdict.ts";

/** A prediction and its truth, made elsewhere. Frame 0 is the initial state, and `steps` scored frames follow it. */
export interface Trajectories extends Pair {
  name: string;
  /** How many frames the model was given, of which frame 0 is the last. */
  inputFrames?: number;
  /** The parameters and axes that the files were read with, in words. */
  reading?: string;
  /** What the checks on the files found. */
  warnings?: Warning[];
  /** The user's own time for all the steps of one case. With it come the ladder and the verdict. */
  seconds?: number;
  trainingSeconds?: number;
  engine?: string;
  threads?: number;
  seed?: number;
  progress?: Progress;
}

/** Near a tie, the selection set grows by up to this factor. */
const MORE_SELECTION = 4;

/** A results record for the user's own trajectories, from which the full report can be written. */
export async function judgeTrajectories(system: System, input: Trajectories): Promise<Results> {
  const { name, cases, steps, seconds, systemOf, warnings = [], engine = "auto", threads, seed = 0 } = input;
  checkVerdictIsPossible(input);
  const platform = await chooseEngine(engine as EngineChoice, { threads });
  const stages = new Stages(system.name, input.progress);
  const usual = sizesFor(system, "quick");
  const split = splitCases(cases, usual);
  const selectionCases = seconds === undefined ? 0 : split.selection.length;
  const none = { stabilitySteps: 0, draws: 0, ensembleCases: 0, calibrationCases: 0, refinedCases: 0 };
  const sizes: Sizes = { ...usual, ...none, cases, steps, selectionCases };
  const caseSet = (chosen: number[]): CaseSet => (
    { system, truth: truthOf(system, input, chosen), cases: chosen.length, steps, batch: sizes.batch }
  );
  const all = caseSet(range(cases));

  const recorder = new FrameRecorder(system, steps);
  const result: ContenderResult = {
    id: `user:${name}`,
    role: "user",
    label: name,
    engine: null,
    scores: await stages.run(
      "scoring",
      (tick) => scoreCases(system, input, range(cases), { systemOf, recorder, tick }),
    ),
    timings: seconds === undefined ? {} : selfReported(seconds, steps),
  };
  const persistence = await stages.run("baselines", () => scorePersistence(all, systemOf));
  const ownError = failsEquation(warnings)
    ? null
    : await stages.run("truth's own error", () => ownErrorOf(system, input, platform.cpu));

  const grounds = { persistence: persistence.result.scores, truthError: ownError, warnings };
  const metric = metricOf(system);
  const trainingSeconds = input.trainingSeconds ?? null;

  let comparison: Pick<FinishedJob, keyof Comparison>;
  if (seconds === undefined || reasonToWithhold({ ...grounds, metric, scores: result.scores })) {
    // No solver could change the outcome, so none is looked for. Without a time there is no verdict at all.
    const verdicts = verdictsFor(metric, { surrogate: result, matches: [], trainingSeconds, grounds });
    comparison = { contenders: [result, persistence.result], ladder: null, verdicts, warnings };
  } else {
    const surrogate: Surrogate = {
      result,
      trainingSeconds,
      target: await scoreCases(system, input, split.selection),
      scoreMoreSelection: () => scoreCases(system, input, split.moreSelection),
    };
    const caseSets = {
      test: caseSet(split.test),
      selection: caseSet(split.selection),
      moreSelection: {
        cases: split.moreSelection.length,
        open: () => Promise.resolve(caseSet(split.moreSelection)),
      },
    };
    const setup = { ...grounds, ...caseSets, platform, sizes, timedSteps: steps, stages };
    comparison = await compareAtEqualAccuracy(setup, [surrogate], [persistence]);
  }

  const job: FinishedJob = {
    id: `${fileName(system.name)}-seed${seed}-${engine}`,
    system: system.name,
    seed,
    engine,
    status: "done",
    machine: thisHost(),
    device: deviceOf(platform),
    about: factsOf(system, steps, input.inputFrames),
    truth: { label: "the user's own trajectories", casesKey: await casesKeyOf(all), ownError },
    reading: input.reading,
    model: null,
    ...comparison,
    uncertainty: null,
    examples: await examplesOf(all, { predictions: [{ contender: result.id, recorder }] }),
    stageSeconds: stages.seconds,
  };
  const systems = [{ name: system.name, source: system.name, overrides: parametersOf(system), sizes }];
  const fixed = { profile: "custom", seeds: 1, pretrained: false, recipe: null } as const;
  const settings = { ...fixed, seed, engines: [engine], threads: threads ?? null, systems, contenders: [] };
  return resultsOf(settings, [job]);
}

function checkVerdictIsPossible({ seconds, cases, systemOf }: Trajectories): void {
  if (seconds === undefined) return;
  if (cases < 2) {
    throw new InputError(
      "Cannot give a verdict on one case: the solver is chosen on other cases than it is scored on. Give at least 2",
    );
  }
  if (systemOf) {
    throw new InputError(
      "Cannot give a verdict on cases that differ in their parameters: one solver setting must serve them all. " +
        "Drop --seconds, or choose cases that share their parameters with --case",
    );
  }
}

/** The last cases choose the solver, and the first ones score it. The larger selection set takes those between. */
function splitCases(cases: number, usual: Sizes): Record<"test" | "selection" | "moreSelection", number[]> {
  const selection = Math.min(usual.selectionCases, cases >> 1);
  const test = Math.min(usual.cases, cases - selection);
  const last = (count: number) => range(count).map((i) => cases - 1 - i);
  return {
    test: range(test),
    selection: last(selection),
    moreSelection: last(Math.min(MORE_SELECTION * selection, cases - test)),
  };
}

async function casesKeyOf({ truth, cases }: CaseSet): Promise<string> {
  let key = "";
  for (const i of range(cases)) key = digest(key, bytesOf(await truth.initial(i, 1)));
  return key;
}

function selfReported(seconds: number, steps: number): Timings {
  const samples = [seconds];
  const rest = { fmaLoad: [], trafficLoad: [], repeats: 1, setupSeconds: null };
  return {
    single: { ...rest, cases: 1, steps, samples, seconds: medianEstimate(samples), selfReported: true },
  };
}
