// Multiplies each Fourier mode of a periodic field by a real symbol that is even in each wavenumber. Such a map is
// diagonal in the Hartley basis cos + sin, which is real and is its own inverse. So it takes two matrix products along
// each axis, which is little beside a network's step, and works for any tiling. It is also its own adjoint.
import { range } from "../support/arrays.ts";
import { at } from "./affine_index.ts";
import type { Argument, Call } from "./calls.ts";
import { transferKernel } from "./case_tables.ts";
import { productKernel } from "./matrix_product.ts";
import type { Program } from "./program.ts";
import type { Plane, Tiling } from "./tiling.ts";

/** H[j, k] = (cos θ + sin θ)/√n with θ = 2π j k / n. */
export function hartleyMatrix(n: number): Float32Array {
  return new Float32Array(n * n).map((_, i) => {
    const angle = 2 * Math.PI * (Math.floor(i / n) * (i % n) % n) / n;
    return (Math.cos(angle) + Math.sin(angle)) / Math.sqrt(n);
  });
}

export interface FourierMultiplier {
  scratchSize: number;
  /** From one channel in lanes to another. The target may be the source. */
  calls(places: { source: Argument; target: Argument; scratch: number }): Call[];
}

/** `symbol` is `[(y,) x]`, in the order of a discrete Fourier transform. */
export function fourierMultiplier(
  program: Program,
  tiling: Tiling,
  plane: Plane,
  symbol: ArrayLike<number>,
): FourierMultiplier {
  const { lanes, cases } = tiling;
  const size = symbol.length;
  const sides = tiling.dims === 1 ? [size] : [plane.height * tiling.tilesY, plane.width * tiling.tilesX];
  // A product may write up to a vector past its end, so the plain arrays lie a little apart.
  const stride = (Math.ceil(size / lanes) + 1) * lanes;
  const caseOffsets = program.integers(range(cases).map((i) => i * stride));
  const factors = program.table(symbol);
  // Each product contracts the first axis and puts it last, so after one for each axis the order is as before.
  const products = sides.map((n) => {
    const kernel = productKernel(program, {
      rows: size / n,
      columns: n,
      strideB: n,
      strideC: n,
      adds: false,
    });
    const matrix = program.table(hartleyMatrix(n));
    return (source: number, target: number): Call => kernel({ a: source, b: matrix, c: target, depth: n });
  });
  const scale = program.kernel(
    { values: "address", factors: "address" },
    (k, { values, factors }) =>
      k.loop(Math.ceil(size / lanes), (i) => {
        const place = at(values, [i, lanes]);
        k.store(place, k.mul(k.load(place), k.load(at(factors, [i, lanes]))));
      }),
  );
  const unpack = transferKernel(program, "unpack", tiling, plane);
  const pack = transferKernel(program, "pack", tiling, plane);

  function callsForCase(own: number, spare: number): Call[] {
    // The values go back and forth between the two arrays, and an even number of products brings them home.
    const holderAfter = (count: number): number => count % 2 ? spare : own;
    const transform = (done: number): Call[] =>
      products.map((product, axis) => product(holderAfter(done + axis), holderAfter(done + axis + 1)));
    return [
      ...transform(0),
      scale({ values: holderAfter(products.length), factors }),
      ...transform(products.length),
    ];
  }

  return {
    scratchSize: (cases + 1) * stride,
    calls: ({ source, target, scratch }) => [
      unpack({ planes: source, cases: caseOffsets, offset: scratch, channels: 1 }),
      ...range(cases).flatMap((i) => callsForCase(scratch + i * stride, scratch + cases * stride)),
      pack({ planes: target, cases: caseOffsets, offset: scratch, channels: 1 }),
    ],
  };
}
