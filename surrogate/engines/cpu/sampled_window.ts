// A network that reads only some points of its window needs no others. For a cheap network, moving whole states into
// lanes would be a large part of a step, so a rollout keeps the window on the grid of those points.
import type { Argument, Call } from "../../../runtime/kernels/calls.ts";
import { isWorthSampling, type Sampling } from "../../../runtime/kernels/case_tables.ts";
import { at } from "../../../runtime/kernels/affine_index.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { point } from "../../../runtime/kernels/tiling.ts";
import { rowsOf } from "../../../systems/grid.ts";
import type { Network } from "../../networks/network.ts";
import { WINDOW } from "../../operations/operation.ts";
import type { MemoryPlan } from "./memory_plan.ts";

/** The same step from a window of the sampled points, if the network has one. Its output stays on the frames' grid. */
export function withSampledWindow(network: Network): { network: Network; sampling?: Sampling } {
  const { dims, points, pointsY, nodes } = network;
  const [reader, ...others] = nodes.filter(({ inputs }) => inputs.includes(WINDOW));
  if (reader.op !== "toModes" || others.length > 0) return { network };
  const { stride = 1, modes, modesY } = reader;
  const sampling = { dims, points, stride };
  const isResolved = 2 * modes * stride <= points && (modesY - 1) * stride < rowsOf(network);
  if (!isResolved || !isWorthSampling(sampling)) return { network };
  return {
    sampling,
    network: {
      ...network,
      points: points / stride,
      ...pointsY && { pointsY: pointsY / stride },
      nodes: nodes.map((node) => node === reader ? { ...reader, stride: 1 } : node),
    },
  };
}

/** Takes the sampled points of a step's output to a state of the window. */
export function sampleKernel(
  program: Program,
  { output, window }: MemoryPlan,
  { stride }: Sampling,
): (places: { source: Argument; target: Argument }) => Call {
  return program.kernel(
    { source: "address", target: "address" },
    (k, { source, target }) =>
      k.loop(
        output.channels,
        (channel) =>
          k.loop(window.plane.height, (y) =>
            k.loop(window.plane.width, (x) => {
              const value = k.load(point(output.plane, source, channel, at([y, stride]), at([x, stride])));
              k.store(point(window.plane, target, channel, y, x), value);
            })),
      ),
  );
}
