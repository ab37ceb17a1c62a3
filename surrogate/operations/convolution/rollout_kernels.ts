import { type Plane, planeOf, planeOfSize, point } from "../../../runtime/kernels/tiling.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { foldedNorm } from "../batch_norm.ts";
import type { RolloutKernels, RolloutSite } from "../cpu_interface.ts";
import type { Layer } from "../operation.ts";
import type { ConvolutionNode } from "./convolution.ts";
import { convolveKernel } from "./direct.ts";
import { forwardConvolution, lower, loweredWeights } from "./lowering.ts";
import { activateKernel } from "./norm_relu.ts";
import { suitsWinograd, winograd, winogradWeights } from "./winograd.ts";

/** With fixed weights, the norm is folded into two numbers a channel, and wide layers take Winograd's shortcut. */
export function rolloutKernels(
  layer: Layer<ConvolutionNode>,
  { program, tiling, members, strips }: RolloutSite,
): RolloutKernels {
  const lowered = lower(layer);
  const from = planeOf(tiling, layer.inputShapes[0].points);
  const to = planeOf(tiling, layer.outputShape.points);
  const [stripsDown, stripsAcross] = tiling.dims === 1 ? [1, strips] : [strips, 1];
  const cornerOf = ({ height, width }: Plane, strip: number): { y: number; x: number } => ({
    y: strip % stripsDown * height / stripsDown,
    x: strip % stripsAcross * width / stripsAcross,
  });
  const activatedPlane = planeOfSize(
    tiling,
    from.height / stripsDown,
    from.width / stripsAcross,
    lowered.halo,
  );
  const readsInPlace = lowered.halo === 0 && !layer.norm && strips === 1;

  const activate = range(strips).map((strip) =>
    activateKernel(program, { tiling, from, to: activatedPlane, corner: cornerOf(from, strip) }, layer.norm)
  );
  const spec = forwardConvolution(lowered, activatedPlane, to);
  const shortcut = suitsWinograd(program, spec) ? winograd(program, spec) : undefined;
  const convolve = shortcut?.kernel ?? convolveKernel(program, spec);
  const stored = members.map((tensors) => {
    const weights = loweredWeights(layer, tensors.kernel);
    return {
      weights: program.table(shortcut ? winogradWeights(spec, weights) : weights),
      coefficients: program.table(layer.norm ? foldedNorm(tensors) : []),
      bias: layer.bias ? program.table(tensors.bias) : 0,
    };
  });

  return {
    scratch: { activated: lowered.inputs * activatedPlane.size, transformed: shortcut?.scratchSize ?? 0 },
    forward({ inputs: [source, added = 0], output, scratch, member, strip }) {
      const { weights, coefficients, bias } = stored[member];
      const { y, x } = cornerOf(to, strip);
      const places = {
        input: readsInPlace ? source : scratch.activated,
        weights,
        output: point(to, output, 0, y, x).constant,
        bias,
        plus: point(to, added, 0, y, x).constant,
        scratch: scratch.transformed,
      };
      if (readsInPlace) return [convolve(places)];
      return [
        activate[strip]({ source, target: scratch.activated, channels: lowered.inputs, coefficients }),
        convolve(places),
      ];
    },
  };
}
