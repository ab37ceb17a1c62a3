import { range } from "../../runtime/support/arrays.ts";
import { bestSeconds, type Runnable } from "../../runtime/support/clock.ts";
import { Random } from "../../runtime/support/random.ts";
import type { Engine, Trainer } from "../../surrogate/engines/engine.ts";
import { withHead } from "../../surrogate/networks/head.ts";
import { forwardFlops, initialWeights } from "../../surrogate/networks/network.ts";
import { dataPlan } from "../../surrogate/training/data_plan.ts";
import { isDataRecipe } from "../../surrogate/training/data_recipe.ts";
import { paperPlan } from "../../surrogate/training/paper_plan.ts";
import { type Recipe, recipeFor } from "../../surrogate/training/recipe.ts";
import type { TrainingData } from "../../surrogate/training/training_data.ts";
import type { TrainingPlan } from "../../surrogate/training/training_plan.ts";
import { tunedPlan } from "../../surrogate/training/tuned_plan.ts";
import { stateSize } from "../../systems/system.ts";
import type { Work } from "./platform.ts";

/** A real run waits for the device about once in this many steps or updates, and so does a trial. */
const STEPS = 40;
/** Bounds a trial's length: its batch is cut to this much in one step, and its steps to this much in all. */
const MOST_FLOPS = { step: 2e10, trial: 4e10 };
const FEWEST_STEPS = 2;

/**
 * The seconds that one step of a rollout or one training update takes on an untrained network, after a warm-up. It is
 * repeated for at least `seconds`.
 */
export async function timeWork(engine: Engine, work: Work, seconds = 0): Promise<number> {
  const cases = Math.min(work.cases, Math.ceil(MOST_FLOPS.step / forwardFlops(work.network)));
  const affordable = Math.floor(MOST_FLOPS.trial / flopsOf({ ...work, cases }));
  const steps = Math.max(FEWEST_STEPS, Math.min(STEPS, affordable));
  const open = work.kind === "train" ? openUpdates : openSteps;
  const trial = await open(engine, { ...work, cases }, steps);
  return await bestSeconds(trial, seconds).finally(trial.close) / steps;
}

/** In one step or one update. A backward pass counts as two forward passes. */
export function flopsOf(work: Work): number {
  const passes = work.kind === "train" ? 3 * [recipeOf(work).unroll].flat()[0] : 1;
  return passes * work.cases * forwardFlops(work.network);
}

function recipeOf({ recipe, system, network }: Work): Recipe {
  return recipe ?? recipeFor(system, "quick", { network });
}

function noise({ system }: Work, states: number): Float32Array {
  const random = new Random(0, "engine trial");
  return new Float32Array(states * stateSize(system)).map(() => 0.1 * system.amplitude * random.normal());
}

async function openSteps(engine: Engine, work: Work, frames: number): Promise<Runnable> {
  const { network, cases } = work;
  const starts = noise(work, cases);
  const weights = initialWeights(network, new Random(0, "engine trial"));
  const rollout = await engine.openRollout(network, [weights], { cases, frames });
  return {
    run: () => rollout.start(starts).then(() => rollout.advance(frames)),
    close: () => rollout.close(),
  };
}

/** Replays what the recipe asks of a trainer halfway through a run, with its own head, loss and optimiser. */
async function openUpdates(engine: Engine, work: Work, updates: number): Promise<Runnable> {
  const plan = planOf(work);
  const calls = await callsOfUpdates(plan, updates);
  const trainer = await engine.openTrainer({
    ...plan.trainer,
    network: withHead(work.network, plan.head),
    weights: plan.initialWeights(new Random(0, "engine trial")),
  });
  const slots = Int32Array.from(range(plan.trainer.pool));
  trainer.restart(slots, new Array(slots.length).fill(noise(work, 1)));
  return {
    run() {
      for (const call of calls) call(trainer);
      return trainer.takeLosses();
    },
    close: () => trainer.close(),
  };
}

/** Noise stands in for states and trajectories. */
function planOf(work: Work): TrainingPlan {
  const recipe = { ...recipeOf(work), batch: work.cases };
  const task = { system: work.system, network: work.network, seed: 0 };
  if (isDataRecipe(recipe)) {
    const steps = recipe.unroll + work.network.history;
    const frames = noise(work, steps + 1);
    const size = stateSize(work.system);
    const data: TrainingData = {
      record: { origin: "solver", source: "noise", cases: work.cases, steps, seconds: null, fingerprint: "" },
      read: (_, first, count) => frames.subarray(first * size, (first + count) * size),
    };
    return dataPlan(recipe, task, data);
  }
  const states = new Array(recipe.states).fill(noise(work, 1));
  return recipe.name === "tuned"
    ? tunedPlan(recipe, { ...task, states })
    : paperPlan(recipe, { ...task, states });
}

/** Runs the plan on a trainer that only takes notes. Their rates are zero, so that every replay does the same work. */
async function callsOfUpdates(
  { train }: TrainingPlan,
  updates: number,
): Promise<((trainer: Trainer) => void)[]> {
  const calls: ((trainer: Trainer) => void)[] = [];
  let left = updates;
  const notes: Pick<Trainer, "restart" | "advance" | "update" | "turnBases"> = {
    restart(slots, windows, limit) {
      if (left <= 0) return;
      const copies = windows.map((window) => window.slice());
      calls.push((trainer) => trainer.restart(slots, copies, limit));
    },
    update(update) {
      if (left-- <= 0) return;
      const copy = { ...update, targets: update.targets?.slice(), rate: 0, betaRate: 0 };
      calls.push((trainer) => trainer.update(copy));
    },
    advance() {},
    turnBases: () => Promise.resolve(),
  };
  for (let round = train.length >> 1; left > 0; round++) {
    await train[round % train.length].run(notes as Trainer);
  }
  return calls;
}
