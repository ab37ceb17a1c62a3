import { isWorthSampling, transferKernel } from "../../runtime/kernels/case_tables.ts";
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { fillHalo } from "../../runtime/kernels/halo.ts";
import { Program } from "../../runtime/kernels/program.ts";
import { chooseTiling, type Plane, planeOfSize, type Tiling } from "../../runtime/kernels/tiling.ts";
import { copyKernel } from "../../runtime/kernels/vector_loops.ts";
import { product, range } from "../../runtime/support/arrays.ts";
import { resampleGrid } from "../../systems/fourier.ts";
import { gridShape, rowsOf } from "../../systems/grid.ts";
import { type DiscreteEquation, discretise } from "../../systems/stencils/discretise.ts";
import { scaleStencil } from "../../systems/stencils/stencil.ts";
import { haloOf } from "../../systems/stencils/stencil_code.ts";
import type { System } from "../../systems/system.ts";
import type { SchemeKernels } from "../scheme_kernels.ts";
import { numberBytes, type StencilSetting } from "../solver_setting.ts";
import { fixedPlanes } from "./fixed_planes.ts";
import { greatestCommonDivisor, interpolationNodes, interpolator } from "./interpolation.ts";
import { relaxationOf } from "./relaxation.ts";
import { STENCIL_SCHEMES } from "./stencil_schemes.ts";
import { stateLength } from "./sweep.ts";
import { crankNicolsonStep, rungeKuttaStep } from "./time_step.ts";

/** The room in the fastest cache for the four states that a step works on. */
const CACHED_BYTES = 24_000;

/** Joins a time step to the moves between the system's grid and the solver's. */
export function finiteDifferenceKernels(
  system: System,
  setting: StencilSetting,
  dt: number,
  target: CpuTarget,
  cases: number,
): SchemeKernels {
  const program = new Program(target, numberBytes(setting));
  const { points, discretisation } = setting;
  const channels = system.fields.length;
  const equation = withUnitFactors(discretise(system, discretisation, points));
  const tiling = tilingFor(program, system, points, cases);
  const nodes = interpolationNodes(discretisation);
  const reach = haloOf(equation);
  const planeOf = (points: number, halo = 0) =>
    planeOfSize(tiling, rowsOf(system, points) / tiling.tilesY, points / tiling.tilesX, halo);
  const holdsSystemGrid = points % system.points === 0 && rowsOf(system, points) % rowsOf(system) === 0;
  const plane = planeOf(points, Math.max(reach, holdsSystemGrid ? 0 : nodes / 2));
  const grid = { program, tiling, plane, equation, fixedFunctions: system.auxiliary.length };

  const { tableau } = STENCIL_SCHEMES[setting.scheme];
  const timeStep = setting.scheme === "crank-nicolson"
    ? crankNicolsonStep(grid, tableau, dt, relaxationOf(system, { ...setting, dt }))
    : rungeKuttaStep(grid, tableau);

  // A finer grid is reached by Fourier interpolation beforehand, and a coarser one by the kernels. If all its points
  // are the system's, the others are never read.
  const part = { dims: system.dims, points: system.points, stride: system.points / points };
  const isPart = Number.isInteger(part.stride) &&
    (system.dims === 1 || rowsOf(system, points) * part.stride === rowsOf(system));
  const sampling = isPart && isWorthSampling(part) ? part : undefined;
  const inputPoints = sampling ? points : Math.max(points, system.points);
  const inputPlane = inputPoints === points ? plane : planeOf(inputPoints, nodes / 2);
  const haloKernel = (of: Plane) =>
    program.kernel({ planes: "address" }, (k, { planes }) => fillHalo(k, tiling, of, channels, planes));
  const pack = transferKernel(program, "pack", tiling, inputPlane);
  const halo = haloKernel(plane);
  const inputHalo = haloKernel(inputPlane);
  const toSolverGrid = inputPlane === plane
    ? undefined
    : interpolator(program, tiling, { from: inputPlane, to: plane, channels, nodes });
  const framePlane = planeOf(system.points);
  const toSystemGrid = interpolator(program, tiling, { from: plane, to: framePlane, channels, nodes });

  // The stencils read the fixed functions from whichever state they are applied to, so each state gets a copy.
  const fixed = fixedPlanes(system, points, tiling, plane);
  const copyFixed = fixed.length > 0 && { copy: copyKernel(program), source: program.table(fixed) };
  const addFixed = (state: number) =>
    copyFixed
      ? [
        copyFixed.copy({
          source: copyFixed.source,
          target: state + channels * plane.size,
          vectors: fixed.length / plane.lanes,
        }),
      ]
      : [];

  const forThread: SchemeKernels["forThread"] = () => {
    const scratch = program.allocate(timeStep.scratchStates * stateLength(grid));
    const input = toSolverGrid ? program.allocate(channels * inputPlane.size) : 0;
    const halfway = program.allocate(Math.max(toSystemGrid.scratchSize, toSolverGrid?.scratchSize ?? 0));
    return () => {
      const state = program.allocate(stateLength(grid));
      const stepOf = (length: number) => timeStep.calls({ state, scratch }, length);
      return {
        load: (table) => [
          pack({ planes: toSolverGrid ? input : state, cases: table, offset: 0, channels }),
          ...toSolverGrid ? [inputHalo({ planes: input }), ...toSolverGrid.calls(input, state, halfway)] : [],
          halo({ planes: state }),
          ...addFixed(state),
          ...range(timeStep.scratchStates).flatMap((i) => addFixed(scratch + i * stateLength(grid))),
        ],
        step: stepOf(dt),
        stepOf,
        emit: (frame) => [
          ...plane.haloX > reach ? [halo({ planes: state })] : [],
          ...toSystemGrid.calls(state, frame, halfway),
        ],
      };
    };
  };
  const prepare: SchemeKernels["prepare"] = (initial) =>
    inputPoints <= system.points
      ? initial
      : resampleGrid(initial, gridShape(system), gridShape(system, inputPoints));
  return { program, tiling, inputPoints, sampling, prepare, forThread };
}

/** Lanes are cases, or tiles of one. The tiles must divide the system's grid as well as the solver's. */
function tilingFor({ format, target }: Program, system: System, points: number, cases: number): Tiling {
  return chooseTiling({
    dims: system.dims,
    lanes: format.lanes,
    divisible: greatestCommonDivisor(points, system.points),
    divisibleY: greatestCommonDivisor(rowsOf(system, points), rowsOf(system)),
    aspect: rowsOf(system, points) / points,
    points,
    cases,
    threads: target.threads,
    cachedPoints: CACHED_BYTES / (4 * system.fields.length * format.lanes * format.bytes),
  });
}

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
