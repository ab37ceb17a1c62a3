// Adam's arithmetic, on stretches of the flat parameters. training/optimizer.ts has the formulas.
import { at } from "../../../runtime/kernels/affine_index.ts";
import type { Kernel } from "../../../runtime/kernels/calls.ts";
import { sumWithin } from "../../../runtime/kernels/lane_sums.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { WEIGHT_PRIOR_WIDTH } from "../../losses/objective.ts";
import { ADAM_EPSILON, type Optimizer } from "../../training/optimizer.ts";

const GATHER = {
  first: "integer",
  vectors: "integer",
  table: "address",
  weights: "address",
  total: "address",
  priors: "address",
} as const;

/**
 * total = priors · d/dw ln(1 + w²/width) + the threads' gradients, which are then cleared. `table` holds a place for
 * Σ total², followed by the address of each thread's gradient.
 */
export function gatherKernel(program: Program, threads: number): Kernel<typeof GATHER> {
  return program.kernel(GATHER, (k, { first, vectors, table, weights, total, priors }) => {
    const priorCount = k.splat(priors);
    k.loop(vectors, (i) => {
      const offset = at(first, [i, k.lanes]);
      const w = k.load(at(weights, offset));
      const priorSlope = k.div(k.add(w, w), k.fma(w, w, k.constant(WEIGHT_PRIOR_WIDTH)));
      k.store(at(total, offset), k.mul(priorCount, priorSlope));
    });
    k.loop(threads, (thread) => {
      const share = k.lookUp(at(table, 1, thread));
      k.loop(vectors, (i) => {
        const offset = at(first, [i, k.lanes]);
        k.store(at(total, offset), k.add(k.load(at(total, offset)), k.load(at(share, offset))));
        k.store(at(share, offset), k.constant(0));
      });
    });
    const squares = k.constant(0);
    k.loop(vectors, (i) => {
      const g = k.load(at(total, first, [i, k.lanes]));
      k.accumulate(squares, g, g);
    });
    k.storeFirst(table, sumWithin(k, squares));
  });
}

const SCALE = { source: "address", target: "address", vectors: "integer", factor: "address" } as const;

/** target = factor · source, or with `adds`, target += factor · source. */
export function scaleKernel(program: Program, adds: boolean): Kernel<typeof SCALE> {
  return program.kernel(SCALE, (k, { source, target, vectors, factor }) =>
    k.loop(vectors, (i) => {
      const x = k.load(at(source, [i, k.lanes]));
      const place = at(target, [i, k.lanes]);
      k.store(place, adds ? k.fma(k.splat(factor), x, k.load(place)) : k.mul(k.splat(factor), x));
    }));
}

const ADAM = {
  values: "address",
  firstMoments: "address",
  secondMoments: "address",
  vectors: "integer",
  unbias: "address",
} as const;

/** Updates both moments from the gradient in `values`, and leaves m / (√(unbias · v) + ε) in its place. */
export function adamKernel(program: Program, { beta1, beta2 }: Optimizer): Kernel<typeof ADAM> {
  return program.kernel(
    ADAM,
    (k, { values, firstMoments, secondMoments, vectors, unbias }) =>
      k.loop(vectors, (i) => {
        const offset = at([i, k.lanes]);
        const g = k.load(at(values, offset));
        const m = k.fma(k.constant(beta1), k.load(at(firstMoments, offset)), k.mul(k.constant(1 - beta1), g));
        const v = k.fma(
          k.constant(beta2),
          k.load(at(secondMoments, offset)),
          k.mul(k.constant(1 - beta2), k.mul(g, g)),
        );
        k.store(at(firstMoments, offset), m);
        k.store(at(secondMoments, offset), v);
        k.store(
          at(values, offset),
          k.div(m, k.add(k.sqrt(k.mul(v, k.splat(unbias))), k.constant(ADAM_EPSILON))),
        );
      }),
  );
}
