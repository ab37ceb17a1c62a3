import type { Call } from "../../../runtime/kernels/calls.ts";
import type { CpuTarget } from "../../../runtime/kernels/cpu_target.ts";
import { Program } from "../../../runtime/kernels/program.ts";
import { scatterAddKernel, zeroKernel } from "../../../runtime/kernels/vector_loops.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { stateSize } from "../../../systems/system.ts";
import type { Weights } from "../../networks/network.ts";
import { noiseTerms, weightPrior } from "../../training/posterior_objective.ts";
import { ADAM_EPSILON, type Trainer, type TrainerSpec, type Update } from "../engine.ts";
import { BatchNorm, StackSums, total } from "./batch_norm.ts";
import { cpuOptimizer } from "./cpu_optimizer.ts";
import { geometryOf, weightLinks } from "./geometry.ts";
import { ParameterLayout } from "./parameters.ts";
import { GAIN, HALF_DT, ROOT_WEIGHT, SQUARE_WEIGHT } from "./residual_kernels.ts";
import { trainingGraph } from "./training_graph.ts";
import { unroller } from "./unrolling.ts";

// The single numbers of a run, which are kept in float64.
const [LOG_BETA, BETA_FIRST, BETA_SECOND, STEPS_TAKEN, OBJECTIVES, MEAN_SQUARES, LOSSES, SCALARS] = range(8);

export async function openCpuTrainer(target: CpuTarget, spec: TrainerSpec): Promise<Trainer> {
  const { system, batch, starts } = spec;
  const program = new Program(target, 4);
  const { lanes } = program.format;
  const geometry = geometryOf(system, program.format, batch, target.threads);
  const { tiling, blocks } = geometry;
  const threads = Math.min(blocks, target.threads);
  const size = stateSize(system);
  const windowSize = system.network.history * size;

  const layout = new ParameterLayout(system, program);
  const parameters = program.table(layout.flatten(spec.weights));
  const gradients = range(threads).map(() => program.allocate(layout.size));
  // Lanes without a case use one more slot, which is cleared before each use.
  const pool = program.allocate((spec.pool + 1) * windowSize);
  const slotAt = (slot: number) => pool + slot * windowSize;
  const sums = geometry.stacks.map((stack) => new StackSums(program, stack, threads));
  const placeKernels: Call[] = [];
  const layers = geometry.layers.map((layer, i) => {
    const offset = layout.offset(`${i}.kernel`);
    const length = layer.inputs * layer.outputs * layer.area;
    const weights = layer.upsample ? program.allocate(length) : parameters + offset;
    if (layer.upsample) {
      const { model, placed } = weightLinks(layer);
      placeKernels.push(
        zeroKernel(program)(weights, Math.ceil(length / lanes)),
        scatterAddKernel(program)(
          parameters + offset,
          weights,
          program.integers(model),
          program.integers(placed),
          model.length,
        ),
      );
    }
    const norm = !layer.norm ? undefined : new BatchNorm(program, {
      layer: i,
      channels: layer.inputs,
      sums: sums[layer.source],
      count: batch * geometry.stacks[layer.source].points ** system.dims,
      steps: spec.unroll,
      layout,
      parameters,
      gradient: gradients[0],
      weights: spec.weights,
    });
    return { offset, weights, norm };
  });
  const graph = trainingGraph(program, { spec, geometry, layers, sums, gradients });
  const optimizer = cpuOptimizer(program, {
    ...spec,
    layout,
    layers: geometry.layers,
    dims: system.dims,
    parameters,
    gradients,
  });
  const executable = await program.start<Float32Array>(threads);
  const { numbers } = executable;

  const norms = layers.map(({ norm }) => norm);
  const unroll = unroller(executable, graph, blocks, norms, sums);
  const lossSums = graph.threads.map((thread) => thread.lossSums);
  const slotCount = blocks * tiling.cases;
  for (let lane = 0; lane < batch * lanes / tiling.cases; lane++) {
    numbers[graph.mask + Math.floor(lane / lanes) * graph.stride + lane % lanes] = 1;
  }
  const scalars = new Float64Array(SCALARS);
  scalars[LOG_BETA] = spec.weights.log_beta[0];
  let betaGradient = 0;

  const statistics: Weights = Object.fromEntries(
    norms.flatMap((norm, i) =>
      norm ? [[`${i}.mean`, norm.runningMean], [`${i}.var`, norm.runningVariance]] : []
    ),
  );
  const state: Record<string, Float32Array> = {
    ...statistics,
    parameters: executable.view(parameters, layout.size),
    pool: executable.view(pool, spec.pool * windowSize),
    scalars: new Float32Array(scalars.buffer),
    ...Object.fromEntries(
      optimizer.state.map(([address, length], i) => [`optimizer.${i}`, executable.view(address, length)]),
    ),
  };
  const copyOf = (arrays: Weights): Weights =>
    Object.fromEntries(Object.entries(arrays).map(([name, values]) => [name, values.slice()]));

  function run(slots: Int32Array, steps: number, batchStatistics: boolean, backward: boolean): void {
    for (let i = 0; i < slotCount; i++) {
      const entry = graph.table + Math.floor(i / tiling.cases) * graph.stride + i % tiling.cases;
      executable.setInteger(entry, slotAt(i < batch ? slots[i] : spec.pool));
    }
    if (slotCount > batch) numbers.fill(0, slotAt(spec.pool), slotAt(spec.pool + 1));
    executable.run([placeKernels]);
    unroll(steps, batchStatistics, backward);
  }

  function stepLogBeta(rate: number): void {
    const { beta1, beta2 } = spec.optimizer;
    const count = scalars[STEPS_TAKEN];
    const first = scalars[BETA_FIRST] += (1 - beta1) * (betaGradient - scalars[BETA_FIRST]);
    const second = scalars[BETA_SECOND] += (1 - beta2) * (betaGradient ** 2 - scalars[BETA_SECOND]);
    scalars[LOG_BETA] -= rate * first / (1 - beta1 ** count) /
      (Math.sqrt(second / (1 - beta2 ** count)) + ADAM_EPSILON);
  }

  function update({ slots, steps, batchStatistics, dt, objective, rate, betaRate, clip }: Update): void {
    const values = batch * size;
    const likelihoodWeight = objective.kind === "posterior" ? objective.batchesPerEpoch / batch : 0;
    const rootWeight = objective.kind === "rms" ? 1 / (batch * Math.sqrt(size)) : 0;
    numbers[graph.lossSettings + HALF_DT] = dt / 2;
    numbers[graph.lossSettings + ROOT_WEIGHT] = rootWeight;
    numbers[graph.lossSettings + GAIN] = objective.kind === "rms" ? spec.longWaves?.gain ?? 0 : 0;
    numbers[graph.lossSettings + SQUARE_WEIGHT] = objective.kind === "mean-square"
      ? 2 / values
      : likelihoodWeight * Math.exp(scalars[LOG_BETA]);
    for (const address of lossSums) numbers[address] = numbers[address + 1] = 0;
    run(slots, steps, batchStatistics, true);

    const squares = total(numbers, lossSums, 0);
    let loss = objective.kind === "rms" ? rootWeight * total(numbers, lossSums, 1) : squares / values;
    betaGradient = 0;
    if (objective.kind === "posterior") {
      const noise = noiseTerms(
        { likelihoodWeight, values, dt: system.dt },
        scalars[LOG_BETA],
        squares / steps,
      );
      loss = steps * (noise.value + weightPrior(state.parameters));
      betaGradient = steps * noise.slope;
    }
    const norm = optimizer.gather(executable, objective.kind === "posterior" ? steps : 0);
    if (!Number.isFinite(norm + loss)) return;
    optimizer.step(executable, ++scalars[STEPS_TAKEN], rate, Math.min(1, clip / (norm + 1e-6)));
    if (objective.kind === "posterior") stepLogBeta(betaRate);
    scalars[OBJECTIVES] += loss;
    scalars[MEAN_SQUARES] += squares / (values * steps);
    scalars[LOSSES]++;
  }

  function isWithin(address: number, limit: number): boolean {
    for (let i = address; i < address + windowSize; i++) if (!(Math.abs(numbers[i]) < limit)) return false;
    return true;
  }

  return {
    restart(slots, chosen, limit) {
      for (let i = 0; i < slots.length; i++) {
        const address = slotAt(slots[i]);
        if (limit !== undefined && isWithin(address, limit)) continue;
        const start = starts.subarray(chosen[i] * size, (chosen[i] + 1) * size);
        for (let offset = 0; offset < windowSize; offset += size) numbers.set(start, address + offset);
      }
    },
    writeWindow: (slot, window) => numbers.set(window, slotAt(slot)),
    advance(slots, steps, batchStatistics) {
      for (let left = steps; left > 0; left -= spec.unroll) {
        run(slots, Math.min(left, spec.unroll), batchStatistics, false);
      }
    },
    update,
    takeLosses() {
      const losses = {
        objective: scalars[OBJECTIVES] / scalars[LOSSES],
        meanSquare: scalars[MEAN_SQUARES] / scalars[LOSSES],
      };
      scalars.fill(0, OBJECTIVES);
      return Promise.resolve(losses);
    },
    weights: () =>
      Promise.resolve({
        ...layout.split(state.parameters),
        ...copyOf(statistics),
        log_beta: Float32Array.of(scalars[LOG_BETA]),
      }),
    window: (slot) => Promise.resolve(numbers.slice(slotAt(slot), slotAt(slot + 1))),
    gradients: () =>
      Promise.resolve({
        ...layout.split(executable.view(optimizer.gradient, layout.size)),
        log_beta: Float32Array.of(betaGradient),
      }),
    curvature: () => Promise.resolve(optimizer.curvature(executable)),
    rotate: (turns) => optimizer.rotate(executable, turns),
    save: () => Promise.resolve(copyOf(state)),
    restore: (saved) => Object.entries(state).forEach(([name, values]) => values.set(saved[name])),
    close: () => executable.close(),
  };
}
