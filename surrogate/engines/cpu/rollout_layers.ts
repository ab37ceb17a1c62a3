import type { Call } from "../../../runtime/kernels/calls.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { range } from "../../../runtime/support/arrays.ts";
import type { Weights } from "../../networks/network.ts";
import { type Node, operationOf } from "../../operations/catalogue.ts";
import type { RolloutKernels, RolloutSite } from "../../operations/cpu_interface.ts";
import type { Layer } from "../../operations/operation.ts";
import { addressOf, allocateScratch, type MemoryPlan } from "./memory_plan.ts";
import { allocateShared } from "./shared_buffers.ts";

/** Room for one block's layers at a time. */
export interface Workspace {
  /** Where the last layer leaves the next state. */
  output: number;
  /** By layer, and then by strip. A layer that cannot be cut into strips has one list. */
  calls(member: number, window: number): Call[][][];
}

/** Stores the members' weights and writes the layers' kernels. The function that it gives allocates a workspace. */
export function rolloutLayers(
  program: Program,
  plan: MemoryPlan,
  members: Weights[],
  strips: number,
): () => Workspace {
  const layers = plan.layers.map(({ layer, inputs, output }) => {
    const operation = operationOf(layer);
    const parts = operation.tensors?.(layer).map(({ name }) => name) ?? [];
    const tensorsOf = (weights: Weights): Weights =>
      Object.fromEntries(parts.map((part) => [part, weights[`${layer.name}.${part}`]]));
    const site = { program, tiling: plan.tiling, strips, members: members.map(tensorsOf) };
    const kernels = operation.cpuRollout?.(layer, site) ?? trainingForward(layer, site);
    return { ...kernels, inputs, output, strips: operation.cpuRollout ? strips : 1 };
  });

  return () => {
    const buffers = allocateShared(program, plan).set(plan.output, program.allocate(plan.output.size));
    const scratchOfStrip = range(strips).map(() => allocateScratch(program, layers));
    return {
      output: buffers.get(plan.output)!,
      calls(member, window) {
        const addresses = new Map([...buffers, [plan.window, window]]);
        return layers.map((layer) => {
          const inputs = layer.inputs.map((region) => addressOf(region, addresses));
          const output = addressOf(layer.output, addresses);
          return range(layer.strips).map((strip) =>
            layer.forward({ inputs, output, scratch: scratchOfStrip[strip], member, strip })
          );
        });
      },
    };
  };
}

/** The forward pass that training uses, for an operation that has no faster one. It runs on the whole block. */
function trainingForward(layer: Layer<Node>, site: RolloutSite): RolloutKernels {
  const { scratch, forward } = operationOf(layer).cpu(layer, site);
  const addresses = site.members.map((tensors) =>
    Object.fromEntries(Object.entries(tensors).map(([part, values]) => [part, site.program.table(values)]))
  );
  return {
    scratch,
    forward: (places) => forward({ ...places, tensor: (part) => addresses[places.member][part] }),
  };
}
