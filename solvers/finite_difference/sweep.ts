// Where a finite-difference scheme's arrays lie, and the loop over their points. The mathematics is in
// `time_step.ts`.
import { at, type Index } from "../../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../../runtime/kernels/builder.ts";
import type { Kernel } from "../../runtime/kernels/calls.ts";
import { fillHalo } from "../../runtime/kernels/halo.ts";
import type { Program } from "../../runtime/kernels/program.ts";
import { type Plane, point, type Tiling } from "../../runtime/kernels/tiling.ts";
import { range } from "../../runtime/support/arrays.ts";
import type { DiscreteEquation } from "../../systems/stencils/discretise.ts";
import { haloOf, StencilCode } from "../../systems/stencils/stencil_code.ts";

/** An equation on a solver's grid. A state is one `plane` for each field, and then one for each fixed function. */
export interface StencilGrid {
  program: Program;
  tiling: Tiling;
  plane: Plane;
  equation: DiscreteEquation;
  fixedFunctions: number;
}

/** What a formula can use at one point of one field. */
export interface PointValues {
  /** The state that the stencils are applied to, and its du/dt. */
  source: Vector;
  tendency: Vector;
  /** The state when the step began. */
  start: Vector;
  /** One of the states that lie in a row at `scratch`. */
  scratch(index: number): Vector;
  /** The two numbers at `factors`, which are the same at every point. */
  factors: Vector[];
}

const SWEEP = {
  source: "address",
  target: "address",
  start: "address",
  scratch: "address",
  factors: "address",
} as const;

export type Sweep = Kernel<typeof SWEEP>;

export function stateLength({ equation, fixedFunctions, plane }: StencilGrid): number {
  return (equation.length + fixedFunctions) * plane.size;
}

/** A kernel that sets every point of `target` by a formula, and then refreshes the target's halo. */
export function sweepKernel(grid: StencilGrid, formula: (k: Builder, values: PointValues) => Vector): Sweep {
  const { program, tiling, plane, equation } = grid;
  const fields = equation.length;
  const reach = haloOf(equation);
  // The plane's halo may be wider than the stencils need, for the sake of interpolation.
  const refreshed: Plane = { ...plane, haloX: reach, haloY: tiling.dims === 1 ? 0 : reach };

  return program.kernel(SWEEP, (k, { source, target, start, scratch, factors: factorTable }) => {
    const factors = range(2).map((i) => k.splat(at(factorTable, i)));
    k.loop(plane.height, (y) =>
      k.blocks(plane.width, pointsAtOnce(grid), (x, count) => {
        const code = new StencilCode(k, equation, plane, at(source, [y, plane.row], [x, k.lanes]));
        const results = range(count).flatMap((dx) =>
          range(fields).map((field) => {
            const here = (state: Index) => point(plane, state, field, y, at(x, dx));
            const value = formula(k, {
              source: code.value(field, dx),
              tendency: code.tendency(field, dx),
              start: k.load(here(start)),
              scratch: (index) => k.load(here(at(scratch, index * stateLength(grid)))),
              factors,
            });
            return { place: here(target), value };
          })
        );
        for (const { place, value } of results) k.store(place, value);
      }));
    fillHalo(k, tiling, refreshed, fields, target);
  });
}

/** Neighbouring points share loads and products, for as long as these fit in the registers. */
function pointsAtOnce({ program, tiling, equation }: StencilGrid): number {
  const reach = haloOf(equation);
  if (tiling.dims > 1) return reach <= 2 && program.format.registers >= 32 ? 3 : 1;
  if (reach > 8) return 1;
  return reach === 1 && program.format.registers >= 32 ? 8 : 4;
}
