import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import { forEachOf } from "../../runtime/devices/webgpu/tasks/task.ts";
import { at } from "../../runtime/kernels/affine_index.ts";
import { planeOf } from "../../runtime/kernels/tiling.ts";
import { addKernel } from "../../runtime/kernels/vector_loops.ts";
import type { Loss } from "./loss.ts";

/** r = u¹ − the true next state. The targets are handed to the trainer, which never runs a solver itself. */
export const dataLoss: Loss = {
  name: "data",
  takesTargets: true,

  cpu({ program, tiling, state }) {
    const vectors = state.channels * planeOf(tiling, state.points).size / tiling.lanes;
    const difference = program.kernel({
      next: "address",
      target: "address",
      misfit: "address",
      mask: "address",
    }, (k, { next, target, misfit, mask }) =>
      k.loop(vectors, (i) => {
        const offset = at([i, k.lanes]);
        const r = k.sub(k.load(at(next, offset)), k.load(at(target, offset)));
        k.store(at(misfit, offset), k.gate(k.load(mask), r));
      }));
    const add = addKernel(program);
    return {
      halo: 0,
      scratchSize: 0,
      forward: (places) => [difference(places)],
      backward: (
        { misfitGradient, nextGradient },
      ) => [add({ first: nextGradient, second: misfitGradient, target: nextGradient, vectors })],
    };
  },

  webgpu({ cases, next, target, misfit, misfitGradient, nextGradient }) {
    const each = { n: cases, j: next.length };
    return {
      forward: [[forEachOf(each, `${misfit.at("n", "j")} = ${next.at("n", "j")} - ${target("n", "j")};`)]],
      backward: [[forEachOf(each, `${nextGradient.at("n", "j")} += ${misfitGradient.at("n", "j")};`)]],
    };
  },

  tensorflow: ({ tf }) => (path, { targets }) =>
    targets.map((target, step) => tf.sub<Field>(path[step + 1], target)),
};
