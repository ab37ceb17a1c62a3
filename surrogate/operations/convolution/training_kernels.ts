import type { Argument, Call } from "../../../runtime/kernels/calls.ts";
import { planeOf } from "../../../runtime/kernels/tiling.ts";
import { scatterAddKernel, zeroKernel } from "../../../runtime/kernels/vector_loops.ts";
import { memoised } from "../../../runtime/support/arrays.ts";
import { passGradientToTerms } from "../add.ts";
import type { BackwardPlaces, CpuKernels, CpuSite, Places, TensorPlaces } from "../cpu_interface.ts";
import type { Layer } from "../operation.ts";
import type { ConvolutionNode } from "./convolution.ts";
import { type Convolution, convolveKernel, haloFor } from "./direct.ts";
import { endingGradientKernel } from "./ending.ts";
import { forwardConvolution, lower, weightLinks } from "./lowering.ts";
import { activateKernel, normReluGradientKernel } from "./norm_relu.ts";
import { CHANNEL_OVERRUN, weightGradient } from "./weight_gradient.ts";
import { changingWinogradWeights, suitsWinograd, winograd } from "./winograd.ts";

/** The backward pass redoes the norm and ReLU, so that only raw outputs are kept. That halves the memory traffic. */
export function trainingKernels(layer: Layer<ConvolutionNode>, site: CpuSite): CpuKernels {
  const { program, tiling } = site;
  const lowered = lower(layer);
  const { inputs, outputs, area, footprint, ending } = lowered;
  const spreads = lowered.direction === "spread";
  const backDirection = spreads ? "gather" : "spread";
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
  // With five taps, Winograd's method would cost the gradients a digit. Layers after a batch norm keep to plain sums
  // too, so that a seed still trains the same DenseED.
  const shortcutFor = (spec: Convolution) =>
    footprint.taps === 3 && !layer.norm && suitsWinograd(program, spec)
      ? { weights: changingWinogradWeights(program, spec), ...winograd(program, spec) }
      : undefined;
  const forwardSpec = forwardConvolution(lowered, activatedPlane, outputPlane);
  const forwardShortcut = shortcutFor(forwardSpec);
  const convolve = forwardShortcut?.kernel ?? convolveKernel(program, forwardSpec);

  const inputSide = { channels: inputs, plane: activatedPlane, stride: area };
  const outputSide = { channels: outputs, plane: gradientPlane, stride: inputs * area };
  const weightSums = spreads
    ? weightGradient(program, footprint, inputSide, outputSide)
    : weightGradient(program, footprint, outputSide, inputSide);
  const sumIndices = program.integers(links.lowered.map((weight) => weightSums.places[weight]));
  const sumsOf = memoised((_thread: number) => program.allocate(weightSums.size));

  // The gradient of a convolution is the convolution in the other direction, with inputs and outputs swapped.
  const backSpec = (channels: number, accumulate: boolean): Convolution => ({
    footprint,
    direction: backDirection,
    inputs: outputs,
    outputs: channels,
    from: gradientPlane,
    to: inputPlane,
    inputStride: outputSide.stride,
    outputStride: inputSide.stride,
    accumulate,
  });
  const convolveBack = memoised((channels: number, adds: boolean) =>
    convolveKernel(program, backSpec(channels, adds))
  );
  const backShortcut = shortcutFor(backSpec(inputs, false));
  const shortcutBack = memoised((adds: boolean) => winograd(program, backSpec(inputs, adds)).kernel);
  const normReluBack = memoised((adds: boolean) => normReluGradientKernel(program, inputPlane, adds));
  const undoEnding = ending && endingGradientKernel(site, ending, outputs, outputPlane, gradientPlane);

  /** `input` is the gradient of the convolution's plain sum, with its halo. */
  function inputGradientCalls(places: BackwardPlaces, input: Argument): Call[] {
    const { inputGradients: [targets], scratch } = places;
    return targets.flatMap(({ firstChannel, channels, address, adds }) => {
      const operands = { input, weights: weightsAt(places) + firstChannel * area, bias: 0, plus: 0 };
      if (backShortcut && channels === inputs) {
        const weights = backShortcut.weights.address;
        return [shortcutBack(adds)({ ...operands, weights, output: address, scratch: scratch.transformed })];
      }
      if (!layer.norm) return [convolveBack(channels, adds)({ ...operands, output: address })];
      return [
        convolveBack(channels, false)({ ...operands, output: scratch.activatedGradient }),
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
      sumGradient: ending ? (outputs + CHANNEL_OVERRUN) * gradientPlane.size : 0,
      transformed: Math.max(forwardShortcut?.scratchSize ?? 0, backShortcut?.scratchSize ?? 0),
    },
    // Undoing an ending adds the halo in the same pass.
    gradientPadding: ending ? undefined : { halo: gradientPlane.haloX, channels: CHANNEL_OVERRUN },

    prepare: ({ tensor }) =>
      loweredWeights === undefined
        ? [forwardShortcut, backShortcut].flatMap((shortcut) =>
          shortcut ? [shortcut.weights.refresh(tensor("kernel"))] : []
        )
        : [
          zeroKernel(program)({ target: loweredWeights, vectors: Math.ceil(weightCount / tiling.lanes) }),
          scatterAddKernel(program)({
            source: tensor("kernel"),
            target: loweredWeights,
            sourceIndices: modelIndices,
            targetIndices: program.integers(links.lowered),
            count: links.model.length,
          }),
        ],

    forward(places) {
      const { inputs: [source, plus = 0], output, scratch, tensor } = places;
      const operands = {
        weights: forwardShortcut?.weights.address ?? weightsAt(places),
        output,
        bias: layer.bias ? tensor("bias") : 0,
        plus,
        scratch: scratch.transformed,
      };
      if (lowered.halo === 0 && !layer.norm) return [convolve({ ...operands, input: source })];
      return [activateInput(places), convolve({ ...operands, input: scratch.activated })];
    },

    backward(places) {
      const { output, outputGradient: gradient, inputGradients: [, added = []], scratch, thread } = places;
      const padded = ending ? scratch.sumGradient : gradient;
      const biasGradient = layer.bias ? places.tensorGradient("bias") : 0;
      const [coarse, fine] = spreads ? [scratch.activated, padded] : [padded, scratch.activated];
      return [
        ...undoEnding ? [undoEnding({ output, gradient, padded, biasGradient })] : [],
        activateInput(places),
        weightSums.kernel({ coarse, fine, sums: sumsOf(thread) }),
        ...inputGradientCalls(places, padded),
        ...passGradientToTerms(site, layer.outputShape.points, gradient, added),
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
