// Asks each operation for its kernels, and tells it where its data lies in each step.
import { type Argument, type Call, moving } from "../../../runtime/kernels/calls.ts";
import { padKernel } from "../../../runtime/kernels/halo.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { planeOf } from "../../../runtime/kernels/tiling.ts";
import { zeroKernel } from "../../../runtime/kernels/vector_loops.ts";
import { memoised, range } from "../../../runtime/support/arrays.ts";
import type { Network } from "../../networks/network.ts";
import { operationOf } from "../../operations/catalogue.ts";
import type { GradientPlaces, GradientTarget, Places } from "../../operations/cpu_interface.ts";
import { type BatchStatistics, correctKernel, momentsKernel } from "./batch_statistics.ts";
import type { BlockStore } from "./block_store.ts";
import { type GradientWrite, planGradients } from "./gradient_plan.ts";
import type { MemoryPlan, PlannedLayer } from "./memory_plan.ts";
import type { Parameters } from "./parameters.ts";

/** All that a trainer has laid out in memory. */
export interface TrainingMemory {
  program: Program;
  network: Network;
  plan: MemoryPlan;
  store: BlockStore;
  parameters: Parameters;
  statistics: BatchStatistics;
}

/** One thread's pass through one unrolled step. */
export interface Pass {
  thread: number;
  scratch: Record<string, number>;
  step: number;
  batchStatistics: boolean;
}

export interface LayerCalls {
  scratch: Record<string, number>;
  /** Runs once after the weights have changed. */
  prepare: Call[];
  forward(pass: Pass): Call[];
  backward(pass: Pass): Call[];
  /** Runs once on a thread, after its last block. */
  finish(thread: number): Call[];
}

export function layerCalls(memory: TrainingMemory): LayerCalls[] {
  const writes = planGradients(memory.plan);
  return memory.plan.layers.map((planned, i) => callsOfLayer(memory, planned, writes[i]));
}

function callsOfLayer(memory: TrainingMemory, planned: PlannedLayer, writes: GradientWrite[]): LayerCalls {
  const { program, network: { history, fields }, plan: { tiling, window }, store, parameters, statistics } =
    memory;
  const { layer, inputs, output } = planned;
  const kernels = operationOf(layer).cpu(layer, { program, tiling });
  const norm = statistics.norms.get(planned);
  const outputSums = statistics.sumsOf(output);
  const mask = moving(store.mask);
  const { channels } = output;

  const offsetOf = (part: string): number => parameters.offsetOf(`${layer.name}.${part}`);
  const tensor = (part: string): number => parameters.address + offsetOf(part);
  const placesOf = ({ step, scratch }: Pass): Places => ({
    inputs: inputs.map((region) => store.value(step, region)),
    output: store.value(step, output),
    scratch,
    tensor,
    normCoefficients: norm?.coefficients[step],
  });
  const gradientPlacesOf = (thread: number): GradientPlaces => ({
    thread,
    tensorGradient: (part) => parameters.gradients[thread] + offsetOf(part),
  });

  const padding = kernels.gradientPadding;
  const map = { tiling, from: output.buffer.plane, to: planeOf(tiling, output.buffer.points, padding?.halo) };
  const moments = memoised(() => momentsKernel(program, map.from));
  const correct = memoised(() => correctKernel(program, map));
  const pad = memoised(() => padKernel(program, map));

  /** The output's whole gradient, with what flows through later norms' statistics, and with the operation's halo. */
  function completeGradient({ step, scratch, batchStatistics }: Pass): { calls: Call[]; address: Argument } {
    const source = store.gradient(step, output);
    const target = padding ? scratch.outputGradient : source;
    if (batchStatistics && outputSums) {
      const { corrections } = outputSums;
      return {
        calls: [
          correct()({ source, target, channels, values: store.value(step, output), corrections, mask }),
        ],
        address: target,
      };
    }
    return { calls: padding ? [pad()({ source, target, channels })] : [], address: target };
  }

  function gradientTargets(step: number): GradientTarget[][] {
    return inputs.map((region, i) => {
      if (region.buffer !== window) {
        return [{
          firstChannel: 0,
          channels: region.channels,
          address: store.gradient(step, region),
          adds: writes[i].adds,
        }];
      }
      // The states that the update began with were given, so only the later ones need a gradient.
      return range(history).filter((index) => step + index >= history).map((index) => (
        {
          firstChannel: index * fields,
          channels: fields,
          address: store.stateGradient(step + index),
          adds: true,
        }
      ));
    });
  }

  return {
    scratch: {
      ...kernels.scratch,
      outputGradient: padding ? (channels + padding.channels) * map.to.size : 0,
    },
    prepare: kernels.prepare?.({ tensor }) ?? [],

    forward(pass) {
      const places = placesOf(pass);
      const calls = kernels.forward(places);
      if (!pass.batchStatistics || !outputSums) return calls;
      return [
        ...calls,
        moments()({ values: places.output, sums: outputSums.moments[pass.thread], channels, mask }),
      ];
    },

    backward(pass) {
      const { step, thread } = pass;
      const outputGradient = completeGradient(pass);
      const clearing = writes.flatMap(({ unwritten }) => unwritten).map((region) =>
        zeroKernel(program)({
          target: store.gradient(step, region),
          vectors: region.buffer.plane.size / tiling.lanes,
        })
      );
      return [
        ...outputGradient.calls,
        ...clearing,
        ...kernels.backward({
          ...placesOf(pass),
          ...gradientPlacesOf(thread),
          outputGradient: outputGradient.address,
          inputGradients: gradientTargets(step),
          normSums: norm?.gradientSums[thread],
        }),
      ];
    },

    finish: (thread) => kernels.finish?.(gradientPlacesOf(thread)) ?? [],
  };
}
