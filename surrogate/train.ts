import { range } from "../support/arrays.ts";
import { RunError } from "../support/errors.ts";
import { Random } from "../support/random.ts";
import { secondsSince } from "../support/seconds_since.ts";
import { VERSION } from "../support/version.ts";
import { parametersOf, stateSize, type System } from "../systems/system.ts";
import { type Checkpoint, readCheckpoint, writeCheckpoint } from "./checkpoint.ts";
import type { Round } from "./course.ts";
import type { Engine, Trainer } from "./engine.ts";
import type { Model } from "./model.ts";
import { tensorsOf, type Weights } from "./network.ts";
import { paperCourse } from "./paper_course.ts";
import type { Recipe } from "./recipe.ts";
import { posteriorOf } from "./swag.ts";
import { tunedCourse } from "./tuned_course.ts";

export interface TrainOptions {
  seed: number;
  /** Counts steps of one case. */
  onProgress?(done: number, total: number): void;
  /** A file to keep the run's state in. A run that finds its own there goes on from it, and removes it at the end. */
  checkpoint?: string;
  /** The least time between checkpoints. */
  checkpointSeconds?: number;
}

/** Trains AR-DenseED on the equation alone, and then collects its SWAG posterior. */
export async function train(
  system: System,
  recipe: Recipe,
  engine: Engine,
  options: TrainOptions,
): Promise<Model> {
  const { seed, onProgress, checkpoint: path, checkpointSeconds = 3 } = options;
  const course = recipe.name === "tuned"
    ? tunedCourse(system, recipe, seed)
    : paperCourse(system, recipe, seed);
  const rounds = [...course.train, ...course.swag];
  const caseSteps = runningTotals(rounds, "caseSteps"), updates = runningTotals(rounds, "updates");
  const showProgress = () => onProgress?.(caseSteps[run.rounds], caseSteps[rounds.length]);
  const key = JSON.stringify([VERSION, system, recipe, seed, engine.name, engine.threads]);
  const run: Checkpoint = (path && await readCheckpoint(path, key)) ||
    { rounds: 0, curve: [], seconds: { train: 0, swag: 0 }, groups: {} };
  const { groups, curve } = run;
  if (groups.course) course.memory.set(groups.course.memory);
  showProgress();

  // Drawn only once a trainer is open, so that one too large for the engine is refused at once.
  const starts = new Float32Array(course.states * stateSize(system));
  let isDrawn = false;

  /** Runs the rounds up to `end` on a trainer of their own, so that each phase has a fresh optimiser. */
  async function runPhase(
    phase: "train" | "swag",
    end: number,
    weights: Weights,
    finish?: (trainer: Trainer) => Promise<void>,
  ): Promise<void> {
    const { head, optimizer, longWaves, pool, batch, unroll } = course, { discretisation } = recipe;
    const trainer = await engine.openTrainer({
      system,
      head,
      discretisation,
      weights,
      starts,
      pool,
      batch,
      unroll,
      optimizer,
      longWaves,
    });
    try {
      if (!isDrawn) drawStarts(system, seed, starts);
      isDrawn = true;
      if (groups.trainer) trainer.restore(groups.trainer);
      for (const [slot, window] of Object.entries(groups.windows ?? {})) trainer.writeWindow(+slot, window);
      delete groups.windows;
      for (let saved = performance.now(); run.rounds < end;) {
        const began = performance.now(), round = rounds[run.rounds++];
        await round.run(trainer);
        if (round.closesPoint) {
          const { meanSquare } = await trainer.takeLosses();
          const residual = Number.isFinite(meanSquare) ? Math.sqrt(meanSquare) : null;
          curve.push({ phase, update: updates[run.rounds], residual });
          if (phase === "swag") groups[`snapshot${curve.length}`] = await trainer.weights();
        }
        run.seconds[phase] += secondsSince(began);
        if (path && run.rounds < end && performance.now() - saved >= 1000 * checkpointSeconds) {
          Object.assign(groups, { trainer: await trainer.save(), course: { memory: course.memory } });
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

  if (run.rounds < course.train.length) {
    await runPhase(
      "train",
      course.train.length,
      course.initialWeights(new Random(seed, "weights")),
      async (trainer) => {
        groups.trained = await trainer.weights();
        groups.windows = {};
        for (const slot of range(course.keepsWindows ? course.pool : 0)) {
          groups.windows[slot] = await trainer.window(slot);
        }
      },
    );
  }
  const residual = curve.findLast(({ phase }) => phase === "train")!.residual;
  if (residual === null) {
    throw new RunError(
      `Cannot train ${system.name}: the loss is no longer finite. Use a smaller --dt, or another --seed`,
    );
  }
  const weights = course.swagWeights(groups.trained, residual ** 2);
  await runPhase("swag", rounds.length, weights);

  const snapshots = curve.flatMap(({ phase }, i) => phase === "swag" ? [groups[`snapshot${i + 1}`]] : []);
  const names = tensorsOf(system).filter(({ learnable }) => learnable).map(({ name }) => name);
  if (path) await Deno.remove(path).catch(() => {});
  return {
    system: system.name,
    parameters: parametersOf(system),
    head: course.head,
    weights,
    posterior: posteriorOf(snapshots, names, recipe.swag.rank),
    training: {
      recipe,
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

function drawStarts(system: System, seed: number, starts: Float32Array): void {
  const random = new Random(seed, "training states"), size = stateSize(system);
  for (let first = 0; first < starts.length; first += size) starts.set(system.trainingState(random), first);
}

/** The sum of a count over the first 0, 1, 2, … rounds. */
function runningTotals(rounds: Round[], count: "caseSteps" | "updates"): number[] {
  let total = 0;
  return [0, ...rounds.map((round) => total += round[count])];
}
