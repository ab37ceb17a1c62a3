import type { Call } from "../../../runtime/kernels/calls.ts";
import { planeOf } from "../../../runtime/kernels/tiling.ts";
import { scatterAddKernel, zeroKernel } from "../../../runtime/kernels/vector_loops.ts";
import { memoised } from "../../../runtime/support/arrays.ts";
import type { BackwardPlaces, CpuKernels, CpuSite, Places, TensorPlaces } from "../cpu_interface.ts";
import type { Layer } from "../operation.ts";
import type { ConvolutionNode } from "./convolution.ts";
import { convolveKernel, haloFor } from "./direct.ts";
import { forwardConvolution, lower, weightLinks } from "./lowering.ts";
import { activateKernel, normReluGradientKernel } from "./norm_relu.ts";
import { CHANNEL_OVERRUN, weightGradient } from "./weight_gradient.ts";

/** The backward pass redoes the norm and ReLU, so that only raw outputs are kept. That halves the memory traffic. */
export function trainingKernels(layer: Layer<ConvolutionNode>, { program, tiling }: CpuSite): CpuKernels {
  const lowered = lower(layer);
  const { inputs, outputs, area, footprint } = lowered;
  const backDirection = lowered.direction === "gather" ? "spread" : "gather";
  const inputPlane = planeOf(tiling, layer.inputShapes[0].points);
  const activatedPlane = planeOf(tiling, layer.inputShapes[0].points, lowered.halo);
  const outputPlane = planeOf(tiling, layer.outputShape.points);
  const gradientPlane = planeOf(tiling, layer.outputShape.points, haloFor(footprint, backDirection));

  const links = weightLinks(layer);
  const modelIndices = program.integers(links.model);
  const weightCount = inputs * outputs * area;
  const loweredWeights = layer.upsample ? program.allocate(weightCount) : undefined;
  const weightsAt = ({ tensor }: TensorPlaces): number => loweredWeights ?? tensor("kernel");

  const activate = activateKernel(program, { tiling, from: inputPlane, to: activatedPlane }, layer.norm);
  const activateInput = ({ inputs: [source], scratch, normCoefficients = 0 }: Places): Call =>
    activate({ source, target: scratch.activated, channels: inputs, coefficients: normCoefficients });
  const convolve = convolveKernel(program, forwardConvolution(lowered, activatedPlane, outputPlane));

  const inputSide = { channels: inputs, plane: activatedPlane, stride: area };
  const outputSide = { channels: outputs, plane: gradientPlane, stride: inputs * area };
  const weightSums = layer.upsample
    ? weightGradient(program, footprint, inputSide, outputSide)
    : weightGradient(program, footprint, outputSide, inputSide);
  const sumIndices = program.integers(links.lowered.map((weight) => weightSums.places[weight]));
  const sumsOf = memoised((_thread: number) => program.allocate(weightSums.size));

  // The gradient of a convolution is the convolution in the other direction, with inputs and outputs swapped.
  const convolveBack = memoised((channels: number, accumulate: boolean) =>
    convolveKernel(program, {
      footprint,
      direction: backDirection,
      inputs: outputs,
      outputs: channels,
      from: gradientPlane,
      to: inputPlane,
      inputStride: outputSide.stride,
      outputStride: inputSide.stride,
      accumulate,
    })
  );
  const normReluBack = memoised((adds: boolean) => normReluGradientKernel(program, inputPlane, adds));

  function inputGradientCalls(places: BackwardPlaces): Call[] {
    const { outputGradient: input, inputGradients: [targets], scratch } = places;
    return targets.flatMap(({ firstChannel, channels, address, adds }) => {
      const weights = weightsAt(places) + firstChannel * area;
      if (!layer.norm) return [convolveBack(channels, adds)({ input, weights, output: address })];
      return [
        convolveBack(channels, false)({ input, weights, output: scratch.activatedGradient }),
        normReluBack(adds)({
          values: places.inputs[0],
          incoming: scratch.activatedGradient,
          outgoing: address,
          channels,
          coefficients: places.normCoefficients!,
          sums: places.normSums!,
        }),
      ];
    });
  }

  return {
    scratch: {
      activated: (inputs + CHANNEL_OVERRUN) * activatedPlane.size,
      activatedGradient: layer.norm ? inputs * inputPlane.size : 0,
    },
    gradientPadding: { halo: gradientPlane.haloX, channels: CHANNEL_OVERRUN },

    prepare: ({ tensor }) =>
      loweredWeights === undefined ? [] : [
        zeroKernel(program)({ target: loweredWeights, vectors: Math.ceil(weightCount / tiling.lanes) }),
        scatterAddKernel(program)({
          source: tensor("kernel"),
          target: loweredWeights,
          sourceIndices: modelIndices,
          targetIndices: program.integers(links.lowered),
          count: links.model.length,
        }),
      ],

    forward: (places) => [
      activateInput(places),
      convolve({ input: places.scratch.activated, weights: weightsAt(places), output: places.output }),
    ],

    backward(places) {
      const { outputGradient, scratch: { activated }, thread } = places;
      const [coarse, fine] = layer.upsample ? [activated, outputGradient] : [outputGradient, activated];
      return [
        activateInput(places),
        weightSums.kernel({ coarse, fine, sums: sumsOf(thread) }),
        ...inputGradientCalls(places),
      ];
    },

    finish: ({ thread, tensorGradient }) => [
      scatterAddKernel(program)({
        source: sumsOf(thread),
        target: tensorGradient("kernel"),
        sourceIndices: sumIndices,
        targetIndices: modelIndices,
        count: links.model.length,
      }),
      zeroKernel(program)({ target: sumsOf(thread), vectors: weightSums.size / tiling.lanes }),
    ],
  };
}
