import type { CpuTarget } from "../../../runtime/kernels/cpu_target.ts";
import { Program } from "../../../runtime/kernels/program.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { noiseModel, noiseTerms, weightPrior } from "../../losses/objective.ts";
import { stateSizeOf, type Weights } from "../../networks/network.ts";
import { ADAM_EPSILON } from "../../training/optimizer.ts";
import { checkTargets, type Trainer, type TrainerSpec, type Update } from "../engine.ts";
import { BatchStatistics } from "./batch_statistics.ts";
import { BlockStore } from "./block_store.ts";
import { cpuOptimizer } from "./cpu_optimizer.ts";
import { planMemory } from "./memory_plan.ts";
import type { ObjectiveWeights } from "./objective_kernels.ts";
import { Parameters, sumOverThreads } from "./parameters.ts";
import { unroller } from "./unrolling.ts";
import { updateCalls } from "./update_calls.ts";
import { WindowPool } from "./window_pool.ts";

// Indices of the single numbers of a run. They lie in one float64 array, so that a checkpoint can hold them.
const [
  LOG_BETA,
  BETA_FIRST_MOMENT,
  BETA_SECOND_MOMENT,
  STEPS_TAKEN,
  OBJECTIVE_SUM,
  MEAN_SQUARE_SUM,
  UPDATES_SUMMED,
  SCALARS,
] = range(8);

export async function openCpuTrainer(target: CpuTarget, spec: TrainerSpec): Promise<Trainer> {
  const { network, batch } = spec;
  const program = new Program(target, 4);
  const plan = planMemory(network, program.format, batch, target.threads);
  const threads = Math.min(plan.blocks, target.threads);
  const parameters = new Parameters(program, network, spec.weights, threads);
  const statistics = new BatchStatistics(program, plan, spec, parameters);
  const memory = {
    program,
    network,
    plan,
    parameters,
    statistics,
    store: new BlockStore(program, plan, spec),
  };
  const pool = new WindowPool(memory, spec);
  const calls = updateCalls(memory, spec);
  const optimizer = cpuOptimizer(program, spec.optimizer, parameters);

  const executable = await program.start<Float32Array>(threads);
  const { numbers } = executable;
  const unroll = unroller(executable, memory, calls, spec.loss.takesTargets);
  pool.fillMasks(executable);

  const scalars = new Float64Array(SCALARS);
  scalars[LOG_BETA] = spec.weights.log_beta[0];
  let betaGradient = 0;
  const saved: Record<string, Float32Array> = {
    ...statistics.running(),
    parameters: executable.view(parameters.address, parameters.size),
    pool: pool.view(executable, 0, spec.pool),
    scalars: new Float32Array(scalars.buffer),
    ...Object.fromEntries(
      optimizer.state.map(({ address, length }, i) => [`optimizer.${i}`, executable.view(address, length)]),
    ),
  };

  const objectiveSums = calls.threads.map((thread) => thread.objectiveSums);
  const stateSize = stateSizeOf(network);
  const valuesInBatch = batch * stateSize;

  function weightsOf({ objective }: Update): ObjectiveWeights {
    if (objective.kind === "rms") {
      return {
        squareWeight: 0,
        rootWeight: 1 / (batch * Math.sqrt(stateSize)),
        gain: spec.longWaves?.gain ?? 0,
      };
    }
    const squareWeight = objective.kind === "mean-square"
      ? 2 / valuesInBatch
      : noiseModel(objective, batch, valuesInBatch).likelihoodWeight * Math.exp(scalars[LOG_BETA]);
    return { squareWeight, rootWeight: 0, gain: 0 };
  }

  /** Adam, on this one number. */
  function stepLogBeta(rate: number): void {
    const { beta1, beta2 } = spec.optimizer;
    const n = scalars[STEPS_TAKEN];
    const m = scalars[BETA_FIRST_MOMENT] += (1 - beta1) * (betaGradient - scalars[BETA_FIRST_MOMENT]);
    const v = scalars[BETA_SECOND_MOMENT] += (1 - beta2) * (betaGradient ** 2 - scalars[BETA_SECOND_MOMENT]);
    scalars[LOG_BETA] -= rate * m / (1 - beta1 ** n) / (Math.sqrt(v / (1 - beta2 ** n)) + ADAM_EPSILON);
  }

  function update(update: Update): void {
    const { slots, steps, batchStatistics, dt, targets, objective, rate, betaRate, clip } = update;
    checkTargets(spec, update);
    const weights = weightsOf(update);
    calls.objective.setWeights(numbers, weights);
    numbers[calls.dt] = dt;
    for (const address of objectiveSums) numbers[address] = numbers[address + 1] = 0;
    pool.select(executable, slots, targets);
    unroll(steps, batchStatistics, true);

    const squares = sumOverThreads(numbers, objectiveSums, 0);
    let value = objective.kind === "rms"
      ? weights.rootWeight * sumOverThreads(numbers, objectiveSums, 1)
      : squares / valuesInBatch;
    betaGradient = 0;
    if (objective.kind === "posterior") {
      const noise = noiseTerms(
        noiseModel(objective, batch, valuesInBatch),
        scalars[LOG_BETA],
        squares / steps,
      );
      value = steps * (noise.value + weightPrior(saved.parameters));
      betaGradient = steps * noise.slope;
    }
    const norm = optimizer.gather(executable, objective.kind === "posterior" ? steps : 0);
    if (!Number.isFinite(norm + value)) return;
    optimizer.step(executable, ++scalars[STEPS_TAKEN], rate, Math.min(1, clip / (norm + 1e-6)));
    if (objective.kind === "posterior") stepLogBeta(betaRate);
    scalars[OBJECTIVE_SUM] += value;
    scalars[MEAN_SQUARE_SUM] += squares / (valuesInBatch * steps);
    scalars[UPDATES_SUMMED]++;
  }

  return {
    restart(slots, windows, limit) {
      for (let i = 0; i < slots.length; i++) pool.restart(executable, slots[i], windows[i], limit);
    },
    advance(slots, steps, batchStatistics) {
      for (let left = steps; left > 0; left -= spec.unroll) {
        pool.select(executable, slots);
        unroll(Math.min(left, spec.unroll), batchStatistics, false);
      }
    },
    update,
    turnBases: (turn) => Promise.try(() => optimizer.turnBases(executable, turn)),
    takeLosses() {
      const updates = scalars[UPDATES_SUMMED];
      const losses = {
        objective: scalars[OBJECTIVE_SUM] / updates,
        meanSquare: scalars[MEAN_SQUARE_SUM] / updates,
      };
      scalars.fill(0, OBJECTIVE_SUM);
      return Promise.resolve(losses);
    },
    weights: () =>
      Promise.resolve({
        ...parameters.split(saved.parameters),
        ...copyOf(statistics.running()),
        log_beta: Float32Array.of(scalars[LOG_BETA]),
      }),
    gradients: () =>
      Promise.resolve({
        ...parameters.split(executable.view(optimizer.gradient, parameters.size)),
        log_beta: Float32Array.of(betaGradient),
      }),
    window: (slot) => Promise.resolve(pool.view(executable, slot).slice()),
    save: () => Promise.resolve(copyOf(saved)),
    restore: (arrays) => Object.entries(saved).forEach(([name, values]) => values.set(arrays[name])),
    close: () => executable.close(),
  };
}

function copyOf(arrays: Weights): Weights {
  return Object.fromEntries(Object.entries(arrays).map(([name, values]) => [name, values.slice()]));
}
