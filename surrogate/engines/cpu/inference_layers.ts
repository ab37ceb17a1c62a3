import type { Call } from "../../../runtime/kernels/calls.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { type Plane, planeOfSize, point } from "../../../runtime/kernels/tiling.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { NORM_EPSILON, type Weights } from "../../networks/network.ts";
import { activateKernel, convolveKernel } from "./forward_kernels.ts";
import { type Geometry, type PlacedLayer, weightLinks } from "./geometry.ts";
import { suitsWinograd, winograd, winogradWeights } from "./winograd.ts";

/** Room for the layers of one block at a time. Its strips can run on different threads. */
export interface Workspace {
  /** Where the last layer leaves its result. */
  output: number;
  calls(member: number, window: number, layer: number, strip: number): Call[];
}

function placedKernel(layer: PlacedLayer, stored: Float32Array): Float32Array {
  if (!layer.upsample) return stored;
  const kernel = new Float32Array(layer.inputs * layer.outputs * layer.area);
  const links = weightLinks(layer);
  links.model.forEach((from, link) => kernel[links.placed[link]] += stored[from]);
  return kernel;
}

function normCoefficients(layer: PlacedLayer, i: number, weights: Weights): number[] {
  const [scale, shift, mean, variance] = ["scale", "shift", "mean", "var"].map((part) =>
    weights[`${i}.${part}`]
  );
  return range(layer.norm ? layer.inputs : 0).flatMap((channel) => {
    const slope = scale[channel] / Math.sqrt(variance[channel] + NORM_EPSILON);
    return [slope, shift[channel] - slope * mean[channel]];
  });
}

/** Stores the members' weights and writes the layers' kernels. The function that it gives allocates a workspace. */
export function inferenceLayers(
  program: Program,
  { tiling, stacks, layers }: Geometry,
  members: Weights[],
  strips: number,
): () => Workspace {
  const [down, across] = tiling.dims === 1 ? [1, strips] : [strips, 1];
  const cornerOf = ({ height, width }: Plane, strip: number) => ({
    y: strip % down * height / down,
    x: strip % across * width / across,
  });

  const prepared = layers.map((layer, i) => {
    const from = stacks[layer.source].plane;
    const to = stacks[layer.target].plane;
    const padded = planeOfSize(tiling, from.height / down, from.width / across, layer.padded.haloX);
    const shortcut = suitsWinograd(layer, padded) ? winograd(layer, padded, to) : undefined;
    return {
      paddedSize: layer.inputs * padded.size,
      scratchSize: shortcut?.scratchSize ?? 0,
      activate: range(strips).map((strip) =>
        activateKernel(program, layer, { tiling, from, to: padded, corner: cornerOf(from, strip) })
      ),
      convolve: shortcut ? program.kernel(shortcut.write) : convolveKernel(program, layer, padded, to),
      stored: members.map((weights) => {
        const kernel = placedKernel(layer, weights[`${i}.kernel`]);
        return {
          kernel: program.table(shortcut ? winogradWeights(layer, kernel) : kernel),
          norm: program.table(normCoefficients(layer, i, weights)),
        };
      }),
    };
  });

  return () => {
    const values = stacks.map(({ channels, plane }, i) => i ? program.allocate(channels * plane.size) : 0);
    const forStrips = (sizes: number[]) => range(strips).map(() => program.allocate(Math.max(...sizes)));
    const padded = forStrips(prepared.map((own) => own.paddedSize));
    const scratch = forStrips(prepared.map((own) => own.scratchSize));
    return {
      output: values.at(-1)!,
      calls(member, window, i, strip) {
        const { source, target, inputs, firstOutput } = layers[i];
        const { activate, convolve, stored } = prepared[i];
        const { plane } = stacks[target];
        const { y, x } = cornerOf(plane, strip);
        const { kernel, norm } = stored[member];
        return [
          activate[strip](i ? values[source] : window, padded[strip], inputs, norm),
          convolve(
            padded[strip],
            kernel,
            point(plane, values[target], firstOutput, y, x).constant,
            scratch[strip],
          ),
        ];
      },
    };
  };
}
