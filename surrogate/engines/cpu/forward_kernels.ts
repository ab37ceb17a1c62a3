import { at } from "../../../runtime/kernels/affine_index.ts";
import type { Kernel } from "../../../runtime/kernels/calls.ts";
import { copyPadded, mapPadded, type PaddedMap } from "../../../runtime/kernels/halo.ts";
import { sumWithin } from "../../../runtime/kernels/lane_sums.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import type { Plane } from "../../../runtime/kernels/tiling.ts";
import type { Head } from "../../networks/network.ts";
import { convolve } from "./convolution.ts";
import { forwardConvolution, type Geometry, type PlacedLayer } from "./geometry.ts";

/** `(source, target, channels)`. */
export function padKernel(program: Program, map: PaddedMap): Kernel {
  return program.kernel((k, source, target, channels) => copyPadded(k, map, channels, source, target));
}

/**
 * `(source, target, channels, coefficients)`: a layer's norm and ReLU as max(0, a·x + b), with a halo. The
 * coefficients are pairs (a, b). A layer without a norm only gets the halo.
 */
export function activateKernel(program: Program, layer: PlacedLayer, map: PaddedMap): Kernel {
  if (!layer.norm) return padKernel(program, map);
  return program.kernel((k, source, target, channels, coefficients) =>
    k.loop(channels, (channel) => {
      const [a, b] = [0, 1].map((i) => k.splat(at(coefficients, [channel, 2], i)));
      const zero = k.constant(0);
      const values = at(source, [channel, map.from.size]);
      mapPadded(k, map, at(target, [channel, map.to.size]), (offset) =>
        k.max(zero, k.fma(a, k.load(at(values, offset)), b)));
    })
  );
}

/** `(input, weights, output)`. */
export function convolveKernel(program: Program, layer: PlacedLayer, from: Plane, to: Plane): Kernel {
  return program.kernel((k, input, weights, output) =>
    convolve(k, forwardConvolution(layer, from, to), input, weights, output)
  );
}

/**
 * `(source, target, old)`: the head. With `adds`, an increment is added to the old state. Without, it is
 * left alone, which is also the head's adjoint.
 */
export function headKernel(
  program: Program,
  { tiling, stacks }: Geometry,
  head: Head,
  adds: boolean,
): Kernel {
  const { channels, plane, points } = stacks.at(-1)!;
  const count = plane.height * plane.width;
  return program.kernel((k, source, target, old) =>
    k.loop(channels, (field) => {
      const total = k.constant(0);
      if (head.kind === "increment" && head.centred) {
        k.loop(count, (i) => k.accumulate(total, k.load(at(source, [field, plane.size], [i, k.lanes]))));
      }
      const mean = k.mul(sumWithin(k, total, k.lanes / tiling.cases), k.constant(points ** -tiling.dims));
      k.loop(count, (i) => {
        const offset = at([field, plane.size], [i, k.lanes]);
        let value = k.load(at(source, offset));
        if (head.kind === "increment") {
          value = k.fma(
            k.constant(head.scale),
            k.sub(value, mean),
            adds ? k.load(at(old, offset)) : k.constant(0),
          );
        }
        k.store(at(target, offset), value);
      });
    })
  );
}
