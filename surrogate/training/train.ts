import { range } from "../../runtime/support/arrays.ts";
import { secondsSince } from "../../runtime/support/clock.ts";
import { RunError } from "../../runtime/support/errors.ts";
import { Random } from "../../runtime/support/random.ts";
import { VERSION } from "../../runtime/support/version.ts";
import { equationRecordOf } from "../../systems/equation_identity.ts";
import { parametersOf, type System } from "../../systems/system.ts";
import type { Engine, Trainer } from "../engines/engine.ts";
import type { Model } from "../model.ts";
import { buildNetwork } from "../networks/catalogue.ts";
import { headFor, withHead } from "../networks/head.ts";
import { type Network, tensorsOf, type Weights } from "../networks/network.ts";
import { posteriorOf } from "../uncertainty/swag.ts";
import { checkTrainingMemory } from "./check_training_memory.ts";
import { type Checkpoint, readCheckpoint, writeCheckpoint } from "./checkpoint.ts";
import { dataPlan } from "./data_plan.ts";
import { isDataRecipe } from "./data_recipe.ts";
import { paperPlan } from "./paper_plan.ts";
import type { Recipe } from "./recipe.ts";
import type { TrainingData } from "./training_data.ts";
import type { Round, TrainingPlan, TrainingTask } from "./training_plan.ts";
import { tunedPlan } from "./tuned_plan.ts";

export interface TrainOptions {
  seed: number;
  /** The default is the system's DenseED. */
  network?: Network;
  /** For a recipe that trains on data, and for no other. */
  data?: TrainingData;
  /** Counts steps of one case. */
  onProgress?(done: number, total: number): void;
  /** A file to keep the run's state in. A run that finds its own there goes on from it, and removes it at the end. */
  checkpoint?: string;
  /** The least time between checkpoints. */
  checkpointSeconds?: number;
}

/** Trains a network by a recipe, and then collects its SWAG posterior if the recipe has that phase. */
export async function train(
  system: System,
  recipe: Recipe,
  engine: Engine,
  options: TrainOptions,
): Promise<Model> {
  const { seed, network = buildNetwork(system), onProgress, checkpoint: path, checkpointSeconds = 3 } =
    options;
  checkTrainingMemory(system, network, recipe, engine);
  const data = options.data?.record;
  const plan = planOf(recipe, { system, network, seed }, options.data);
  const head = headFor(network, plan.head);
  const rounds = [...plan.train, ...plan.swag];
  const caseSteps = runningTotals(rounds, "caseSteps");
  const updates = runningTotals(rounds, "updates");
  const showProgress = () => onProgress?.(caseSteps[run.rounds], caseSteps[rounds.length]);
  const key = JSON.stringify([
    VERSION,
    system,
    network,
    recipe,
    data?.fingerprint,
    seed,
    engine.name,
    engine.threads,
  ]);
  const run: Checkpoint = (path && await readCheckpoint(path, key)) ||
    { rounds: 0, curve: [], seconds: { train: 0, swag: 0 }, groups: {} };
  const { groups, curve } = run;
  if (groups.plan) plan.memory.set(groups.plan.memory);
  showProgress();

  /** Runs the rounds up to `end` on a trainer of their own, so that each phase has a fresh optimiser. */
  async function runPhase(
    phase: "train" | "swag",
    end: number,
    weights: Weights,
    finish?: (trainer: Trainer) => Promise<void>,
  ): Promise<void> {
    const trainer = await engine.openTrainer({
      ...plan.trainer,
      network: withHead(network, head),
      weights,
    });
    try {
      if (groups.trainer) trainer.restore(groups.trainer);
      if (groups.windows) {
        trainer.restart(Int32Array.from(Object.keys(groups.windows), Number), Object.values(groups.windows));
      }
      delete groups.windows;
      for (let saved = performance.now(); run.rounds < end;) {
        const began = performance.now();
        const round = rounds[run.rounds];
        const before = caseSteps[run.rounds++];
        let taken = 0;
        await round.run(trainer, () => {
          if (++taken === round.updates) return;
          onProgress?.(before + round.caseSteps * taken / round.updates, caseSteps[rounds.length]);
        });
        if (round.closesPoint) {
          const { meanSquare } = await trainer.takeLosses();
          const residual = Number.isFinite(meanSquare) ? Math.sqrt(meanSquare) : null;
          curve.push({ phase, update: updates[run.rounds], residual });
          if (phase === "swag") groups[`snapshot${curve.length}`] = await trainer.weights();
        }
        run.seconds[phase] += secondsSince(began);
        if (path && run.rounds < end && performance.now() - saved >= 1000 * checkpointSeconds) {
          Object.assign(groups, { trainer: await trainer.save(), plan: { memory: plan.memory } });
          await writeCheckpoint(path, key, run);
          saved = performance.now();
        }
        showProgress();
      }
      delete groups.trainer;
      await finish?.(trainer);
    } finally {
      trainer.close();
    }
  }

  if (run.rounds < plan.train.length) {
    await runPhase(
      "train",
      plan.train.length,
      plan.initialWeights(new Random(seed, "weights")),
      async (trainer) => {
        groups.trained = await trainer.weights();
        groups.windows = {};
        for (const slot of range(plan.keepsWindows ? plan.trainer.pool : 0)) {
          groups.windows[slot] = await trainer.window(slot);
        }
      },
    );
  }
  const residual = curve.findLast(({ phase }) => phase === "train")!.residual;
  if (residual === null) {
    const remedy = `Use a smaller ${data ? "--rate" : "--dt"}, or another --seed`;
    throw new RunError(`Cannot train ${system.name}: the loss is no longer finite. ${remedy}`);
  }
  const weights = plan.swagWeights(groups.trained, residual ** 2);
  if (recipe.swag) await runPhase("swag", rounds.length, weights);

  const snapshots = curve.flatMap(({ phase }, i) => phase === "swag" ? [groups[`snapshot${i + 1}`]] : []);
  const names = tensorsOf(network).filter(({ learnable }) => learnable).map(({ name }) => name);
  if (path) await Deno.remove(path).catch(() => {});
  return {
    system: system.name,
    parameters: parametersOf(system),
    equation: equationRecordOf(system),
    network,
    sawSolverOutput: plan.trainer.loss.takesTargets,
    head,
    weights,
    ...recipe.swag && { posterior: posteriorOf(snapshots, names, recipe.swag.rank) },
    training: {
      recipe,
      ...data && { data },
      seed,
      version: VERSION,
      engine: engine.name,
      seconds: run.seconds.train,
      swagSeconds: run.seconds.swag,
      caseSteps: caseSteps[rounds.length],
      curve,
    },
  };
}

function planOf(recipe: Recipe, task: Omit<TrainingTask, "states">, data?: TrainingData): TrainingPlan {
  if (isDataRecipe(recipe)) {
    if (!data) throw new RangeError(`The ${recipe.name} recipe was given no trajectories`);
    return dataPlan(recipe, task, data);
  }
  if (data) throw new RangeError(`The ${recipe.name} recipe must not be given trajectories`);
  const withStates = { ...task, states: drawStates(task.system, task.seed, recipe.states) };
  return recipe.name === "tuned" ? tunedPlan(recipe, withStates) : paperPlan(recipe, withStates);
}

function drawStates(system: System, seed: number, count: number): Float32Array[] {
  const random = new Random(seed, "training states");
  return range(count).map(() => new Float32Array(system.trainingState(random)));
}

/** The sum of a count over the first 0, 1, 2, … rounds. */
function runningTotals(rounds: Round[], count: "caseSteps" | "updates"): number[] {
  let total = 0;
  return [0, ...rounds.map((round) => total += round[count])];
}
