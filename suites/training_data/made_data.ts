// Trajectories that one of our solvers makes from the equation's training states.
import { maxAbs, range } from "../../runtime/support/arrays.ts";
import { secondsSince } from "../../runtime/support/clock.ts";
import { digest } from "../../runtime/support/digest.ts";
import { InputError, RunError } from "../../runtime/support/errors.ts";
import { Random } from "../../runtime/support/random.ts";
import { solverContender } from "../../solvers/solver.ts";
import { describeSetting, type SolverSetting } from "../../solvers/solver_setting.ts";
import { testStates } from "../../solvers/truth/test_states.ts";
import type { DataRecipe } from "../../surrogate/training/data_recipe.ts";
import type { TrainingData } from "../../surrogate/training/training_data.ts";
import { stateSize } from "../../systems/system.ts";
import { rolloutSize } from "../accuracy/roll_out.ts";
import { codeFingerprint, systemFingerprint } from "../fingerprints.ts";
import type { Tick } from "../study/run_options.ts";
import type { DataContext } from "./data_context.ts";
import { chooseDataSolver } from "./data_solver.ts";
import { type FrameStore, openFrameStore } from "./frame_store.ts";
import { heldOutCounts } from "./held_out.ts";
import { KnownStates, type Sketch, sketcherFor, sketchesOf } from "./known_states.ts";

export interface DataOrder extends Pick<DataRecipe, "cases" | "horizon" | "tolerance"> {
  /** Of the training states. */
  seed: number;
}

const LARGEST_BATCH = 256;
const VALUES_IN_A_BATCH = 2 ** 18;
/** An equation whose `trainingState` gives a held-out state this often in a row has no others. */
const MOST_DRAWS = 200;

export async function makeData(context: DataContext, order: DataOrder): Promise<TrainingData> {
  const { system, target, stages, resources } = context;
  const { cases, horizon: steps, tolerance, seed } = order;
  const store = openFrameStore({ cases, frames: steps + 1, stateSize: stateSize(system) }, resources);
  const { settings, limit } = await chooseDataSolver(context, steps, tolerance);
  const startOf = await trainingStates(context, seed);

  const seconds = await stages.run("making the training data", async (tick) => {
    const started = performance.now();
    let left = range(cases);
    // Leaving out the cases that blow up would hide the hardest ones from the network.
    for (const setting of settings) {
      const work = { setting, cases: left, steps, startOf, store };
      const isLast = setting === settings.at(-1);
      if (left.length) left = await solveCases(context, work, isLast ? Infinity : limit, tick);
    }
    if (left.length === 0) return secondsSince(started);
    throw new RunError(
      `Cannot make training data for ${system.name}: ${left.length} of its ${cases} training states blow up, even ` +
        "with the solver of its ground truth. Give it a `trainingState` that stays bounded, or use fewer --steps",
    );
  });
  const made = [
    codeFingerprint("scores"),
    systemFingerprint(system),
    target,
    settings,
    order,
    context.casesSeed,
  ];
  return {
    record: {
      origin: "solver",
      source: describeSetting(settings[0]),
      cases,
      steps,
      seconds,
      fingerprint: digest(JSON.stringify(made)),
    },
    read: store.read,
  };
}

/**
 * Training states have random numbers of their own. But an equation may pick its states from a short list, so one
 * that is also the seed of a held-out case is drawn again.
 */
async function trainingStates(
  context: DataContext,
  seed: number,
): Promise<(caseIndex: number) => Float64Array> {
  const { system, casesSeed, target } = context;
  const sketchOf = sketcherFor(system);
  const seeds: Sketch[] = [];
  for (const [set, cases] of heldOutCounts(context)) {
    const beforeSpinUp = await testStates({ ...system, spinUpSteps: 0 }, target, {
      seed: casesSeed,
      set,
      cases,
    });
    seeds.push(...sketchesOf(beforeSpinUp, system));
  }
  const heldOut = new KnownStates(seeds);
  return (caseIndex) => {
    const random = new Random(seed, "training data", caseIndex);
    for (let draw = 0; draw < MOST_DRAWS; draw++) {
      const state = system.trainingState(random);
      if (!heldOut.hasNear(sketchOf(state), 0)) return state;
    }
    throw new InputError(
      `Cannot make training data for ${system.name}: its training states are all test or selection cases. ` +
        "Give it a `trainingState` that draws others",
    );
  };
}

interface SolverWork {
  setting: SolverSetting;
  cases: number[];
  steps: number;
  startOf(caseIndex: number): Float64Array;
  store: FrameStore;
}

/** Spins the cases up and stores their frames. It gives those on which |u| did not stay below `limit`. */
async function solveCases(
  { system, target }: DataContext,
  { setting, cases, steps, startOf, store }: SolverWork,
  limit: number,
  tick: Tick,
): Promise<number[]> {
  const { spinUpSteps } = system;
  const size = stateSize(system);
  const batch = Math.min(cases.length, LARGEST_BATCH, Math.ceil(VALUES_IN_A_BATCH / size));
  const allSteps = spinUpSteps + steps;
  const piece = rolloutSize(system, batch, allSteps);
  const rollout = await solverContender(system, setting, target, { blowUp: "continue" }).open(piece);
  const blownUp = new Set<number>();
  const states = new Float64Array(batch * size);
  try {
    for (let first = 0; first < cases.length; first += batch) {
      const some = cases.slice(first, first + batch);
      some.forEach((caseIndex, slot) => {
        const start = startOf(caseIndex);
        states.set(start, slot * size);
        if (spinUpSteps === 0) store.write(caseIndex, 0, start);
      });
      await rollout.start(states.subarray(0, some.length * size));
      for (let done = 0; done < allSteps; done += piece.frames) {
        const frames = Math.min(piece.frames, allSteps - done);
        const output = await rollout.advance(frames);
        // Frame 0 of a stored case is the last one of its spin-up.
        const skipped = Math.max(0, spinUpSteps - done - 1);
        for (const [slot, caseIndex] of skipped < frames ? some.entries() : []) {
          const values = output.subarray((slot * frames + skipped) * size, (slot + 1) * frames * size);
          if (!(maxAbs(values) < limit)) blownUp.add(caseIndex);
          store.write(caseIndex, done + 1 + skipped - spinUpSteps, values);
        }
        tick(first * allSteps + some.length * (done + frames), cases.length * allSteps);
      }
    }
  } finally {
    rollout.close();
  }
  return [...blownUp];
}
