// Writes the lists of calls that make up an unrolled update, for each thread. unrolling.ts runs them.
import { type Call, type CallList, moving } from "../../../runtime/kernels/calls.ts";
import { transferKernel } from "../../../runtime/kernels/case_tables.ts";
import { zeroKernel } from "../../../runtime/kernels/vector_loops.ts";
import { range } from "../../../runtime/support/arrays.ts";
import type { TrainerSpec } from "../engine.ts";
import { layerCalls, type TrainingMemory } from "./layer_calls.ts";
import { allocateScratch } from "./memory_plan.ts";
import { type ObjectiveKernels, objectiveKernels } from "./objective_kernels.ts";

/** By unrolled step, and then by layer. */
export interface Passes {
  forward: CallList[][];
  /** The last layer's list starts with the loss. */
  backward: CallList[][];
}

/** All but `finish` work on the block whose store the running offset points at. */
export interface ThreadCalls {
  /** Brings the windows into lanes. */
  load: CallList;
  /** These two are indexed by the number of steps. */
  loadTargets: CallList[];
  writeBack: CallList[];
  withRunningStatistics: Passes;
  withBatchStatistics: Passes;
  /** Completes the thread's gradient of the weights. */
  finish: CallList;
  /** The address of the thread's sums of the objective. */
  objectiveSums: number;
}

export interface UpdateCalls {
  /** Runs on one thread, before the rest. */
  prepare: Call[];
  threads: ThreadCalls[];
  objective: ObjectiveKernels;
  /** Where the loss reads its Δt. */
  dt: number;
}

export function updateCalls(memory: TrainingMemory, spec: TrainerSpec): UpdateCalls {
  const { program, network: { history, fields }, plan: { tiling, output }, store, parameters } = memory;
  const layers = layerCalls(memory);
  const dt = program.allocate(1);
  const loss = spec.loss.cpu({ program, tiling, state: output, dt });
  const objective = objectiveKernels({ program, tiling }, output, spec.longWaves?.reach ?? 0, loss.halo);
  const pack = transferKernel(program, "pack", tiling, output.plane);
  const unpack = transferKernel(program, "unpack", tiling, output.plane);
  const zero = zeroKernel(program);
  const windows = { cases: moving(store.windowTable), offset: 0, channels: history * fields };

  const threads = parameters.gradients.map((_, thread): ThreadCalls => {
    const scratch = allocateScratch(program, layers);
    const lossScratch = program.allocate(loss.scratchSize);
    const { misfit, misfitGradient, sums, calls: weighMisfit } = objective.forThread();

    const lossCalls = (step: number): Call[] => {
      const next = history + step;
      const places = {
        old: store.state(next - 1),
        next: store.state(next),
        target: store.target(step),
        mask: moving(store.mask),
        misfit,
        misfitGradient,
        oldGradient: step > 0 ? store.stateGradient(next - 1) : undefined,
        nextGradient: store.stateGradient(next),
        scratch: lossScratch,
      };
      return [...loss.forward(places), ...weighMisfit, ...loss.backward(places)];
    };

    const passes = (batchStatistics: boolean): Passes => {
      const steps = range(spec.unroll).map((step) => ({ thread, scratch, step, batchStatistics }));
      return {
        forward: steps.map((pass) => layers.map((layer) => program.callList(layer.forward(pass)))),
        backward: steps.map((pass) =>
          layers.map((layer) =>
            program.callList([
              ...layer === layers.at(-1) ? lossCalls(pass.step) : [],
              ...layer.backward(pass),
            ])
          )
        ),
      };
    };
    const bySteps = (calls: (steps: number) => Call): CallList[] =>
      range(spec.unroll + 1).map((steps) => program.callList([calls(steps)]));

    return {
      load: program.callList([
        pack({ planes: store.state(0), ...windows }),
        zero({
          target: store.stateGradient(history),
          vectors: spec.unroll * store.stateLength / tiling.lanes,
        }),
      ]),
      loadTargets: bySteps((steps) =>
        pack({
          planes: store.target(0),
          cases: moving(store.targetTable),
          offset: 0,
          channels: steps * fields,
        })
      ),
      writeBack: bySteps((steps) => unpack({ planes: store.state(steps), ...windows })),
      withRunningStatistics: passes(false),
      withBatchStatistics: passes(true),
      finish: program.callList(layers.flatMap((layer) => layer.finish(thread))),
      objectiveSums: sums,
    };
  });
  return { prepare: layers.flatMap((layer) => layer.prepare), threads, objective, dt };
}
