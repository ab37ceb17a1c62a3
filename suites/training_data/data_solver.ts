// Data for training need not be converged truth, which costs hundreds of times as much.
import { range, sum } from "../../runtime/support/arrays.ts";
import type { SolverSetting } from "../../solvers/solver_setting.ts";
import { truthSetting } from "../../solvers/truth/truth_setting.ts";
import { stateSize } from "../../systems/system.ts";
import { scorePersistence } from "../accuracy/persistence.ts";
import type { CaseSet } from "../accuracy/roll_out.ts";
import { spreadFrames } from "../accuracy/spread_frames.ts";
import { groundTruth, statesOfSet } from "../accuracy/truth.ts";
import { openLadder } from "../cost/ladder.ts";
import { codeFingerprint, systemFingerprint } from "../fingerprints.ts";
import type { Scores } from "../results/results.ts";
import { median } from "../statistics.ts";
import { thisHost } from "../study/host.ts";
import { sizesFor } from "../study/profiles.ts";
import type { Tick } from "../study/run_options.ts";
import type { DataContext } from "./data_context.ts";
import { sketcherFor } from "./known_states.ts";

export interface DataSolver {
  /** The cheapest that is accurate enough, and then safer ones for the cases on which it blows up. */
  settings: SolverSetting[];
  /** A state whose |u| goes beyond this has blown up. */
  limit: number;
}

const MOST_VALIDATION_CASES = 16;
/** Chaos parts any two solvers in the end, so there only this share of a run is compared. */
const SHARE_BEFORE_CHAOS = 1 / 50;
const SAMPLED_FRAMES = 8;
/** A run has blown up at this many times the largest |u| of the validation cases. */
const BLOWN_UP = 2;

/** Searches the ladder on validation cases, for runs of `steps` with an RMS error of `tolerance` times their variation. */
export function chooseDataSolver(
  context: DataContext,
  steps: number,
  tolerance: number,
): Promise<DataSolver> {
  const { system, profile, casesSeed, target, cache, stages } = context;
  const key = [
    codeFingerprint("scores"),
    systemFingerprint(system),
    target,
    thisHost().cpu,
    profile,
    casesSeed,
  ];
  return stages.run(
    "choosing a solver for the training data",
    (tick) =>
      cache.json(["data-solver", ...key, steps, tolerance], () => search(context, steps, tolerance, tick)),
  );
}

async function search(
  context: DataContext,
  runSteps: number,
  tolerance: number,
  tick: Tick,
): Promise<DataSolver> {
  const { system, profile, casesSeed: seed, target, cache } = context;
  const { selectionCases, batch, ladder } = sizesFor(system, profile);
  const cases = Math.min(MOST_VALIDATION_CASES, selectionCases);
  const steps = system.chaotic
    ? Math.ceil(SHARE_BEFORE_CHAOS * Math.min(runSteps, system.trainSteps))
    : runSteps;
  const half = (offset: number): Tick => (done, total) => tick(offset + done / total, 2);
  const truth = await groundTruth(
    system,
    target,
    cache,
    { seed, set: "validation", cases, steps, batch },
    half(0),
  );
  const otherStates = (count: number) =>
    statesOfSet(system, target, cache, { seed, set: "stability", cases: count });
  // The ladder goes by the MSE in a system that is not chaotic.
  const validation = {
    system: { ...system, chaotic: false },
    truth: { ...truth, otherStates },
    cases,
    steps,
    batch,
  };

  const ladderSearch = await openLadder(validation, target, ladder === "least" ? "least" : "usual");
  const goal = await goalOf(validation, tolerance);
  await ladderSearch.match(goal, half(1));
  const cheapest = ladderSearch.matches(goal).at(0);
  const safer = cheapest && await ladderSearch.finer(cheapest);
  const { amplitude, peaks } = ladderSearch.flow;
  const limit = BLOWN_UP * Math.max(amplitude, peaks[0].atRest);
  const safest = truth.record.convergence?.setting ?? truthSetting(system, amplitude);
  return { settings: [cheapest?.setting, safer?.setting, safest].filter((setting) => !!setting), limit };
}

/**
 * The scores that a solver must match. Its error is measured against how much the true frames vary: in space, or
 * from their start if that is less.
 */
async function goalOf(validation: CaseSet, tolerance: number): Promise<Scores> {
  const { system, truth, cases, steps } = validation;
  const { scores } = (await scorePersistence(validation)).result;
  const sketchOf = sketcherFor(system);
  const variances: number[] = [];
  for (const caseIndex of range(cases)) {
    const squares: number[] = [];
    for (const frame of spreadFrames(steps, SAMPLED_FRAMES)) {
      squares.push(sketchOf(await truth.read(caseIndex, frame, 1)).variation ** 2);
    }
    variances.push(sum(squares) / squares.length / stateSize(system));
  }
  const mse = tolerance ** 2 * Math.min(median(variances), scores.mse.median ?? Infinity);
  const perCase = range(cases).map(() => mse);
  return { ...scores, diverged: 0, divergedCases: [], mse: { ...scores.mse, median: mse, perCase } };
}
