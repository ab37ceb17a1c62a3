import { at, type Index } from "../../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../../runtime/kernels/builder.ts";
import { type Call, repeat } from "../../runtime/kernels/calls.ts";
import { transferKernel } from "../../runtime/kernels/case_tables.ts";
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { fillHalo } from "../../runtime/kernels/halo.ts";
import { Program } from "../../runtime/kernels/program.ts";
import { chooseTiling, type Plane, planeOf, point } from "../../runtime/kernels/tiling.ts";
import { product, range } from "../../runtime/support/arrays.ts";
import { resample } from "../../systems/fourier.ts";
import { type DiscreteEquation, discretise } from "../../systems/stencils/discretise.ts";
import { scaleStencil } from "../../systems/stencils/stencil.ts";
import { haloOf, StencilCode } from "../../systems/stencils/stencil_code.ts";
import type { System } from "../../systems/system.ts";
import type { SchemeKernels } from "../scheme_kernels.ts";
import { numberBytes, type StencilSetting } from "../solver_setting.ts";
import { greatestCommonDivisor, interpolationNodes, interpolator } from "./interpolation.ts";
import { relaxationOf } from "./relaxation.ts";

/** What a stage keeps in the fastest cache, over its four arrays. */
const CACHED_BYTES = 24_000;

/** Moves the size of each factor's first tap into the outer stencil, which saves a multiplication. */
function withUnitFactors(equation: DiscreteEquation): DiscreteEquation {
  return equation.map((terms) =>
    terms.map(({ outer, factors }) => {
      const sizes = factors.map(({ stencil }) => stencil[0].weight);
      const unit = factors.map((factor, i) => ({
        ...factor,
        stencil: factor.stencil.map((tap) => ({ ...tap, weight: tap.weight / sizes[i] })),
      }));
      return { outer: scaleStencil(outer, product(sizes)), factors: unit };
    })
  );
}

/** RK4, or Crank-Nicolson by way of it, with lanes that are cases or tiles of one. */
export function finiteDifferenceKernels(
  system: System,
  setting: StencilSetting,
  dt: number,
  target: CpuTarget,
  cases: number,
): SchemeKernels {
  const program = new Program(target, numberBytes(setting));
  const { lanes, bytes } = program.format;
  const { dims } = system;
  const { points } = setting;
  const fields = system.fields.length;
  const equation = withUnitFactors(discretise(system, setting.discretisation, points));
  const nodes = interpolationNodes(setting.discretisation);
  const divisible = greatestCommonDivisor(points, system.points);
  const cachedPoints = CACHED_BYTES / (4 * fields * lanes * bytes);
  const tiling = chooseTiling({
    dims,
    lanes,
    divisible,
    points,
    cases,
    threads: target.threads,
    cachedPoints,
  });
  const reach = haloOf(equation);
  const plane = planeOf(tiling, points, Math.max(reach, points % system.points ? nodes / 2 : 0));
  const implicit = setting.scheme === "crank-nicolson" ? relaxationOf(system, { ...setting, dt }) : undefined;
  const h = implicit?.step ?? dt;
  const numbers = program.table([h / 2, h, h / 6, dt / 2]);
  const length = fields * plane.size;

  // Stages need only the stencils' own halo, which may be narrower than the interpolation's.
  const stagePlane: Plane = { ...plane, haloX: reach, haloY: dims === 1 ? 0 : reach };
  /** `(source, target, state, stages, factor, halfDt)`. The stages' three states lie together, and then b. */
  const sweep = (result: (k: Builder, values: Values) => Vector) =>
    program.kernel((k, source, target, state, stages, factor, halfDt) => {
      const [step, half] = [factor, halfDt].map((address) => k.splat(address));
      k.loop(
        plane.height,
        (y) =>
          k.blocks(
            plane.width,
            dims === 1 && reach <= 8 ? (reach === 1 && k.registers >= 32 ? 8 : 4) : 1,
            (x, count) => {
              const code = new StencilCode(k, equation, plane, at(source, [y, plane.row], [x, lanes]));
              const results = range(count * fields).map((i) => {
                const field = i % fields;
                const dx = Math.floor(i / fields);
                const here = (base: Index) => point(plane, base, field, y, at(x, dx));
                const own = code.value(field, dx);
                const stage = (n: number) => k.load(here(at(stages, n * length)));
                const tendency = code.tendency(field, dx);
                const slope = implicit ? k.fma(half, tendency, k.sub(stage(3), own)) : tendency;
                return {
                  place: here(target),
                  value: result(k, { step, own, tendency, slope, state: k.load(here(state)), stage }),
                };
              });
              for (const { place, value } of results) k.store(place, value);
            },
          ),
      );
      fillHalo(k, tiling, stagePlane, fields, target);
    });
  const stage = sweep((k, { step, slope, state }) => k.fma(step, slope, state));
  // The three stage states hold the three slopes, which saves storing a running sum.
  const lastStage = sweep((k, { step, slope, state, own, stage }) => {
    const changes = k.fma(
      k.constant(2),
      k.sub(stage(1), state),
      k.add(k.sub(stage(0), state), k.sub(own, state)),
    );
    return k.add(state, k.fma(step, slope, k.mul(k.constant(1 / 3), changes)));
  });
  const explicitHalf = implicit && sweep((k, { step, tendency, state }) => k.fma(step, tendency, state));

  // A finer grid is reached by Fourier interpolation beforehand, and a coarser one by the kernels.
  const inputPoints = Math.max(points, system.points);
  const inputPlane = inputPoints === points ? plane : planeOf(tiling, inputPoints, nodes / 2);
  const haloKernel = (of: Plane) => program.kernel((k, values) => fillHalo(k, tiling, of, fields, values));
  const pack = transferKernel(program, "pack", tiling, inputPlane);
  const halo = haloKernel(plane);
  const inputHalo = haloKernel(inputPlane);
  const down = inputPlane === plane
    ? undefined
    : interpolator(program, tiling, { from: inputPlane, to: plane, channels: fields, nodes });
  const up = interpolator(program, tiling, {
    from: plane,
    to: planeOf(tiling, system.points),
    channels: fields,
    nodes,
  });

  const forThread: SchemeKernels["forThread"] = () => {
    const stages = program.allocate((implicit ? 4 : 3) * length);
    const input = down ? program.allocate(fields * inputPlane.size) : 0;
    const scratch = program.allocate(Math.max(up.scratchSize, down?.scratchSize ?? 0));
    return () => {
      const state = program.allocate(length);
      const states = [state, ...range(3).map((i) => stages + i * length), state];
      const rk4: Call[] = [0, 0, 1, 2].map((factor, i) =>
        (i < 3 ? stage : lastStage)(states[i], states[i + 1], state, stages, numbers + factor, numbers + 3)
      );
      return {
        load: (table) => [
          ...down
            ? [pack(input, table, 0, fields), inputHalo(input), ...down.calls(input, state, scratch)]
            : [pack(state, table, 0, fields)],
          halo(state),
        ],
        step: implicit && explicitHalf
          ? [
            explicitHalf(state, stages + 3 * length, state, stages, numbers + 3, numbers + 3),
            repeat(program.callList(rk4), implicit.steps),
          ]
          : rk4,
        emit: (frame) => [...plane.haloX > reach ? [halo(state)] : [], ...up.calls(state, frame, scratch)],
      };
    };
  };
  const prepare: SchemeKernels["prepare"] = (initial) =>
    inputPoints === system.points ? initial : resample(initial, dims, system.points, inputPoints);
  return { program, tiling, inputPoints, prepare, forThread };
}

/** What a sweep knows at one point of one field. */
interface Values {
  step: Vector;
  /** The source's value, its du/dt, and the slope that RK4 follows. */
  own: Vector;
  tendency: Vector;
  slope: Vector;
  /** The value when the step began. */
  state: Vector;
  stage(number: number): Vector;
}
