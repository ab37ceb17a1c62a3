import { at, type Index } from "../../../runtime/kernels/affine_index.ts";
import type { Builder } from "../../../runtime/kernels/builder.ts";
import type { Argument, Call } from "../../../runtime/kernels/calls.ts";
import { mapPadded } from "../../../runtime/kernels/halo.ts";
import { sumWithin } from "../../../runtime/kernels/lane_sums.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { planeOf, point, type Tiling } from "../../../runtime/kernels/tiling.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { discretise } from "../../../systems/stencils/discretise.ts";
import { triangleWeights } from "../../../systems/stencils/stencil.ts";
import { haloOf, StencilCode } from "../../../systems/stencils/stencil_code.ts";
import type { TrainerSpec } from "../engine.ts";
import { padKernel } from "./forward_kernels.ts";
import { addPair } from "./norm_kernels.ts";

/**
 * Numbers that each update sets. With q = r + `GAIN` · K r, a case's gradient is
 * q · (`SQUARE_WEIGHT` + `ROOT_WEIGHT` / √Σr·q).
 */
export const HALF_DT = 0;
export const SQUARE_WEIGHT = 1;
export const ROOT_WEIGHT = 2;
export const GAIN = 3;

export interface ResidualStep {
  old: Argument;
  next: Argument;
  /** Absent where the old state is not the network's own. */
  oldGradient?: Argument;
  nextGradient: Argument;
  mask: Argument;
}

export interface ResidualKernels {
  settings: number;
  /** Calls for a thread, which add the loss's gradient to both states', and Σr² and Σ√Σr·q to `sums`. */
  forThread(): { sums: number; calls(step: ResidualStep): Call[] };
}

/** The Crank-Nicolson residual r = u¹ − u⁰ − Δt/2 · (F(u¹) + F(u⁰)), and its adjoint. */
export function residualKernels(
  program: Program,
  tiling: Tiling,
  { system, discretisation, longWaves }: TrainerSpec,
): ResidualKernels {
  const equation = discretise(system, discretisation);
  const fields = system.fields.length;
  const plain = planeOf(tiling, system.points);
  const padded = planeOf(tiling, system.points, haloOf(equation, true));
  const map = { tiling, from: plain, to: padded };
  const tiles = tiling.lanes / tiling.cases;
  const settings = program.allocate(4);
  const pad = padKernel(program, map);

  const eachPoint = (k: Builder, write: (shift: Index, offset: (field: number) => Index) => void) =>
    k.loop(
      plain.height,
      (y) =>
        k.loop(plain.width, (x) =>
          write(at([y, padded.row], [x, k.lanes]), (field) => point(plain, 0, field, y, x))),
    );

  const residual = program.kernel((k, states, target, mask, numbers) => {
    const halfDt = k.splat(at(numbers, HALF_DT));
    eachPoint(k, (shift, offset) => {
      const [old, next] = [0, 1].map((i) =>
        new StencilCode(k, equation, padded, at(states, i * fields * padded.size, shift))
      );
      for (let field = 0; field < fields; field++) {
        const change = k.mul(halfDt, k.add(old.tendency(field), next.tendency(field)));
        k.store(
          at(target, offset(field)),
          k.gate(k.load(mask), k.sub(k.sub(next.value(field), old.value(field)), change)),
        );
      }
    });
  });

  const reach = longWaves?.reach ?? 0;
  const wide = planeOf(tiling, system.points, reach);
  const triangle = program.table(triangleWeights(reach));
  const padWide = padKernel(program, { tiling, from: plain, to: wide });
  const smoothers = [{ dy: 0, dx: 1 }, { dy: 1, dx: 0 }].slice(0, system.dims).map(({ dy, dx }) =>
    program.kernel((k, source, target, weights) =>
      k.loop(fields, (field) =>
        k.loop(plain.height, (y) =>
          k.blocks(plain.width, 8, (x, count) => {
            const totals = range(count).map(() => k.constant(0));
            k.loop(2 * reach + 1, (tap) => {
              const weight = k.splat(at(weights, tap));
              const away = at(tap, -reach);
              totals.forEach((total, i) =>
                k.accumulate(
                  total,
                  weight,
                  k.load(point(wide, source, field, at(y, [away, dy]), at(x, i, [away, dx]))),
                )
              );
            });
            totals.forEach((total, i) => k.store(point(plain, target, field, y, at(x, i)), total));
          })))
    )
  );

  const weigh = program.kernel((k, residuals, smoothed, seeds, sums, numbers) => {
    const squares = k.constant(0);
    const energy = k.constant(0);
    const gain = k.splat(at(numbers, GAIN));
    const emphasised = (offset: Index) =>
      k.fma(gain, k.load(at(smoothed, offset)), k.load(at(residuals, offset)));
    eachPoint(k, (_, offset) => {
      for (let field = 0; field < fields; field++) {
        const r = k.load(at(residuals, offset(field)));
        k.accumulate(squares, r, r);
        k.accumulate(energy, r, emphasised(offset(field)));
      }
    });
    const norm = k.sqrt(sumWithin(k, energy, tiles));
    addPair(k, sums, [squares, k.mul(norm, k.constant(1 / tiles))]);
    const overNorm = k.div(k.splat(at(numbers, ROOT_WEIGHT)), k.add(norm, k.constant(1e-20)));
    const weight = k.add(k.splat(at(numbers, SQUARE_WEIGHT)), overNorm);
    k.loop(
      fields,
      (field) =>
        mapPadded(
          k,
          map,
          at(seeds, [field, padded.size]),
          (offset) => k.mul(weight, emphasised(at([field, plain.size], offset))),
        ),
    );
  });

  const signs = program.table([-1, 1]);
  const adjoint = program.kernel((k, state, seeds, gradient, sign, numbers) => {
    const direct = k.splat(sign);
    const halfDt = k.splat(at(numbers, HALF_DT));
    eachPoint(k, (shift, offset) => {
      const code = new StencilCode(k, equation, padded, at(state, shift));
      const seed = at(seeds, shift);
      for (let field = 0; field < fields; field++) {
        const target = at(gradient, offset(field));
        const own = k.fma(direct, k.load(point(padded, seed, field, 0, 0)), k.load(target));
        k.store(target, k.sub(own, k.mul(halfDt, code.adjoint(field, seed))));
      }
    });
  });

  return {
    settings,
    forThread() {
      const length = fields * padded.size;
      const sums = program.allocate(2);
      const states = program.allocate(2 * length);
      const seeds = program.allocate(length);
      const widened = program.allocate(fields * wide.size);
      const [residuals, smoothed] = range(2).map(() => program.allocate(fields * plain.size));
      return {
        sums,
        calls: ({ old, next, oldGradient, nextGradient, mask }) => [
          pad(old, states, fields),
          pad(next, states + length, fields),
          residual(states, residuals, mask, settings),
          ...smoothers.flatMap((
            smooth,
            axis,
          ) => [padWide(axis ? smoothed : residuals, widened, fields), smooth(widened, smoothed, triangle)]),
          weigh(residuals, smoothed, seeds, sums, settings),
          adjoint(states + length, seeds, nextGradient, signs + 1, settings),
          ...oldGradient === undefined ? [] : [adjoint(states, seeds, oldGradient, signs, settings)],
        ],
      };
    },
  };
}
