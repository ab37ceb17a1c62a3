import { at } from "../../runtime/kernels/affine_index.ts";
import {
  type ComplexVector,
  loadComplex,
  splatComplex,
  storeComplex,
} from "../../runtime/kernels/butterfly.ts";
import type { Call } from "../../runtime/kernels/calls.ts";
import type { Program } from "../../runtime/kernels/program.ts";
import { zeroKernel } from "../../runtime/kernels/vector_loops.ts";
import { modesOf } from "../../systems/fourier.ts";
import type { Complex } from "./complex.ts";

/** Makes target = Σ weights[i] · sources[i], mode by mode, for any addresses. */
export function combiner(
  program: Program,
  weights: Complex[][],
): (sources: number[], target: number) => Call {
  const modes = weights[0].length;
  const count = weights.length;
  const table = program.table(weights[0].flatMap((_, mode) => weights.flatMap((weight) => weight[mode])));
  const uses = weights.map((weight) => [0, 1].map((part) => weight.some((value) => value[part] !== 0)));
  const kernel = program.kernel((k, addresses, target, factors) => {
    const sources = weights.map((_, i) => k.lookUp(at(addresses, i)));
    k.loop(modes, (mode) => {
      const sum: ComplexVector = [k.constant(0), k.constant(0)];
      sources.forEach((source, i) => {
        const value = loadComplex(k, source, mode);
        const [re, im] = splatComplex(k, factors, at([mode, count], i));
        if (uses[i][0]) sum.forEach((total, part) => k.accumulate(total, re, value[part]));
        if (!uses[i][1]) return;
        k.set(sum[0], k.sub(sum[0], k.mul(im, value[1])));
        k.accumulate(sum[1], im, value[0]);
      });
      storeComplex(k, target, mode, sum);
    });
  });
  return (sources, target) => kernel(program.integers(sources), target, table);
}

/**
 * Moves a half spectrum to another grid, times `scale`. Modes that do not fit are cut, or else folded onto
 * their aliases, which gives the field's values at the new grid's points.
 */
export function regridder(
  program: Program,
  dims: number,
  { from, to, folds, scale }: { from: number; to: number; folds: boolean; scale: number },
): (source: number, target: number) => Call[] {
  const { lanes } = program.format;
  const wrap = (mode: number, points: number) => (mode % points + points) % points;
  const place = (y: number, x: number, points: number) =>
    2 * lanes * (wrap(y, points) * ((points >> 1) + 1) + x);
  const alongX = modesOf(from).filter(({ mode }) => folds || 2 * Math.abs(mode) <= to);
  const places: number[] = [];
  const weights: number[] = [];
  for (const y of dims === 1 ? [{ mode: 0, share: 1 }] : alongX) {
    for (const x of alongX.filter(({ mode }) => wrap(mode, to) <= to / 2)) {
      const mirror = x.mode < 0 ? -1 : 1;
      const weight = scale * y.share * x.share;
      places.push(place(mirror * y.mode, mirror * x.mode, from), place(y.mode, wrap(x.mode, to), to));
      weights.push(weight, mirror * weight);
    }
  }
  const kernel = program.kernel((k, source, target, indices, factors, count) =>
    k.loop(count, (i) => {
      const value = loadComplex(k, at(source, k.lookUp(at(indices, [i, 2]))), 0);
      const sum = at(target, k.lookUp(at(indices, [i, 2], 1)));
      const before = loadComplex(k, sum, 0);
      storeComplex(
        k,
        sum,
        0,
        splatComplex(k, factors, i).map((factor, part) =>
          k.fma(factor, value[part], before[part])
        ) as ComplexVector,
      );
    })
  );
  const zero = zeroKernel(program);
  const indices = program.integers(places);
  const factors = program.table(weights);
  const vectors = 2 * ((to >> 1) + 1) * to ** (dims - 1);
  return (
    source,
    target,
  ) => [zero(target, vectors), kernel(source, target, indices, factors, weights.length / 2)];
}
