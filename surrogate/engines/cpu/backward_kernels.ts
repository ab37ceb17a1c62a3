import type { Kernel } from "../../../runtime/kernels/calls.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { type Plane, planeOf } from "../../../runtime/kernels/tiling.ts";
import { convolve, haloFor } from "./convolution.ts";
import { padKernel } from "./forward_kernels.ts";
import { type Geometry, type PlacedLayer, weightLinks } from "./geometry.ts";
import { correctKernel, normGradientKernel } from "./norm_kernels.ts";
import { weightGradient } from "./weight_gradient.ts";

export interface BackwardKernels {
  /** The output's gradient, with its halo. */
  plane: Plane;
  pad: Kernel;
  correct: Kernel;
  /** `(outputGradient, activatedInput, sums)`. */
  weightGradient: Kernel;
  sumsSize: number;
  /** Tables for adding those sums to the gradient of the model's kernel. */
  sumIndices: number;
  weightIndices: number;
  links: number;
  /** `(outputGradient, weights, inputGradient)`. The first layer adds to the gradient of one state. */
  inputGradient: Kernel;
  normGradient: Kernel;
}

export function backwardKernels(
  program: Program,
  { tiling, stacks }: Geometry,
  layer: PlacedLayer,
): BackwardKernels {
  const { window, inputs, outputs, area } = layer;
  const source = stacks[layer.source];
  const target = stacks[layer.target];
  const direction = layer.direction === "gather" ? "spread" : "gather";
  const plane = planeOf(tiling, target.points, haloFor(window, direction));
  const map = { tiling, from: target.plane, to: plane };

  const input = { channels: inputs, plane: layer.padded, stride: area };
  const output = { channels: outputs, plane, stride: inputs * area };
  const sums = layer.upsample
    ? weightGradient(program.format, window, input, output)
    : weightGradient(program.format, window, output, input);
  const links = weightLinks(layer);
  return {
    plane,
    pad: padKernel(program, map),
    correct: correctKernel(program, map),
    weightGradient: program.kernel((k, gradient, activated, target) =>
      layer.upsample ? sums.write(k, activated, gradient, target) : sums.write(k, gradient, activated, target)
    ),
    sumsSize: sums.size,
    sumIndices: program.integers(links.placed.map((weight) => sums.places[weight])),
    weightIndices: program.integers(links.model),
    links: links.model.length,
    inputGradient: program.kernel((k, gradient, weights, result) =>
      convolve(
        k,
        {
          window,
          direction,
          inputs: outputs,
          outputs: layer.norm ? inputs : stacks.at(-1)!.channels,
          from: plane,
          to: source.plane,
          inputStride: output.stride,
          outputStride: input.stride,
          accumulate: !layer.norm,
        },
        gradient,
        weights,
        result,
      )
    ),
    normGradient: normGradientKernel(program, source.plane, layer.append),
  };
}
