import { bytesOf, range } from "../../runtime/support/arrays.ts";
import { digest } from "../../runtime/support/digest.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { fileName } from "../../runtime/support/quoting.ts";
import { parametersOf, stateSize, type System } from "../../systems/system.ts";
import { FrameRecorder } from "../accuracy/frame_recorder.ts";
import { scorePersistence } from "../accuracy/persistence.ts";
import { type CaseSet, rolloutSize, type Truth } from "../accuracy/roll_out.ts";
import { Scorer } from "../accuracy/scorer.ts";
import type { Pair } from "../data_checks/data_warnings.ts";
import { chooseEngine } from "../platform/choose_engine.ts";
import type { EngineChoice } from "../platform/platform.ts";
import { examplesOf } from "../results/examples.ts";
import type { ContenderResult, FinishedJob, Results, Scores, Sizes, Timings } from "../results/results.ts";
import { resultsOf } from "../results/results_file.ts";
import { medianEstimate } from "../statistics.ts";
import { thisHost } from "../study/host.ts";
import { deviceOf, factsOf } from "../study/job_facts.ts";
import { sizesFor } from "../study/profiles.ts";
import type { Progress, Tick } from "../study/run_options.ts";
import { Stages } from "../study/stages.ts";
import { compareAtEqualAccuracy, type Surrogate } from "./equal_accuracy.ts";

/** A prediction and its truth, made elsewhere. Frame 0 is the initial state, and `steps` frames follow it. */
export interface Trajectories extends Pair {
  name: string;
  /** The user's own time for all the steps of one case. With it come the ladder and the verdict. */
  seconds?: number;
  trainingSeconds?: number;
  engine?: string;
  threads?: number;
  seed?: number;
  progress?: Progress;
}

/** A results record for the user's own trajectories, from which the full report can be written. */
export async function judgeTrajectories(system: System, input: Trajectories): Promise<Results> {
  const { name, cases, steps, seconds, engine = "auto", threads, seed = 0 } = input;
  if (seconds !== undefined && cases < 2) {
    throw new InputError(
      "Cannot give a verdict on one case: the solver is chosen on other cases than it is scored on. Give at least 2",
    );
  }
  const platform = await chooseEngine(engine as EngineChoice, { threads });
  const stages = new Stages(system.name, input.progress);
  const usual = sizesFor(system, "quick");
  // The last cases choose the solver, and the first ones score it.
  const selectionCases = seconds === undefined ? 0 : Math.min(usual.selectionCases, cases >> 1);
  const none = { stabilitySteps: 0, draws: 0, ensembleCases: 0, calibrationCases: 0, refinedCases: 0 };
  const sizes: Sizes = { ...usual, ...none, cases, steps, selectionCases };
  const caseSet = (first: number, cases: number): CaseSet => {
    return { system, truth: truthOf(system, input, first), cases, steps, batch: sizes.batch };
  };
  const all = caseSet(0, cases);
  const recorder = new FrameRecorder(system, steps);

  const scores = await stages.run(
    "scoring",
    (tick) => scoreCases(system, input, range(cases), recorder, tick),
  );
  const timings = seconds === undefined ? {} : selfReported(seconds, steps);
  const result: ContenderResult = {
    id: `user:${name}`,
    role: "user",
    label: name,
    engine: null,
    scores,
    timings,
  };
  const baseline = await stages.run("baselines", () => scorePersistence(all));
  let contest: Pick<FinishedJob, "contenders" | "ladder" | "verdicts"> = {
    contenders: [result, baseline.result],
    ladder: null,
    verdicts: [],
  };
  if (seconds !== undefined) {
    const split = cases - selectionCases;
    const target = await scoreCases(system, input, range(selectionCases).map((i) => split + i));
    const surrogate: Surrogate = { result, target, trainingSeconds: input.trainingSeconds ?? null };
    const caseSets = {
      selection: caseSet(split, selectionCases),
      test: caseSet(0, Math.min(split, usual.cases)),
    };
    contest = await compareAtEqualAccuracy({ ...caseSets, platform, sizes, timedSteps: steps, stages }, [
      surrogate,
    ], [
      baseline,
    ]);
  }

  let casesKey = "";
  for (const i of range(cases)) casesKey = digest(casesKey, bytesOf(await all.truth.initial(i, 1)));
  const job: FinishedJob = {
    id: `${fileName(system.name)}-seed${seed}-${engine}`,
    system: system.name,
    seed,
    engine,
    status: "done",
    machine: thisHost(),
    device: deviceOf(platform),
    about: factsOf(system, steps),
    truth: { label: "the user's own trajectories", casesKey, ownError: null },
    model: null,
    ...contest,
    uncertainty: null,
    examples: await examplesOf(all, { predictions: [{ contender: result.id, recorder }] }),
    stageSeconds: stages.seconds,
  };
  const systems = [{ name: system.name, source: system.name, overrides: parametersOf(system), sizes }];
  const fixed = { profile: "custom", seeds: 1, pretrained: false, recipe: null } as const;
  return resultsOf({ ...fixed, seed, engines: [engine], threads: threads ?? null, systems, contenders: [] }, [
    job,
  ]);
}

function selfReported(seconds: number, steps: number): Timings {
  const samples = [seconds];
  const rest = { fmaLoad: [], trafficLoad: [], repeats: 1, setupSeconds: null };
  return {
    single: { ...rest, cases: 1, steps, samples, seconds: medianEstimate(samples), selfReported: true },
  };
}

function truthOf(system: System, input: Trajectories, offset: number): Truth {
  const read: Truth["read"] = async (caseIndex, firstFrame, frames) =>
    (await input.read(offset + caseIndex, firstFrame, frames)).truth;
  return {
    read,
    async initial(first, cases) {
      const size = stateSize(system);
      const states = new Float64Array(cases * size);
      for (const i of range(cases)) states.set(await read(first + i, 0, 1), i * size);
      return states;
    },
  };
}

export async function scoreCases(
  system: System,
  input: Trajectories,
  cases: number[],
  recorder?: FrameRecorder,
  tick?: Tick,
): Promise<Scores> {
  const { steps } = input;
  const scorer = new Scorer(system, { steps });
  const { frames } = rolloutSize(system, 1, steps);
  for (const [slot, caseIndex] of cases.entries()) {
    for (let frame = 1; frame <= steps; frame += frames) {
      const { prediction, truth } = await input.read(caseIndex, frame, Math.min(frames, steps + 1 - frame));
      scorer.add(slot, prediction, truth);
      recorder?.add(slot, frame, prediction);
    }
    tick?.(slot + 1, cases.length);
  }
  return scorer.finish();
}
