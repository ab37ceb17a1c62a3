// Runs a step plan on the CPU. The mathematics is in spectral_schemes.ts; this file gives every spectrum its memory.
import { at } from "../../runtime/kernels/affine_index.ts";
import type { Call } from "../../runtime/kernels/calls.ts";
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import type { Program } from "../../runtime/kernels/program.ts";
import { zeroKernel } from "../../runtime/kernels/vector_loops.ts";
import { range } from "../../runtime/support/arrays.ts";
import type { System } from "../../systems/system.ts";
import type { BlockCalls, SchemeKernels } from "../scheme_kernels.ts";
import type { SpectralSetting } from "../solver_setting.ts";
import { combiner, type Place, type Regions } from "./combiner.ts";
import { nonlinearTerms } from "./nonlinear_terms.ts";
import { mayGrow, type SpectralEquation, spectralEquation } from "./spectral_equation.ts";
import { spectralLanes } from "./spectral_lanes.ts";
import type { Variable } from "./spectral_schemes.ts";
import { cutToState, foldFromState, SpectrumLayout } from "./spectrum_layout.ts";
import { isState, type Operation, type SpectrumName, stepPlan } from "./step_plan.ts";

/** The addresses that a block's calls work on. `work` holds nothing between operations. */
interface Workspace extends Regions {
  work: number;
}

/** A spectral scheme's kernels. The state is each field's spectrum, as amplitudes of its waves. */
export function spectralKernels(
  system: System,
  setting: SpectralSetting,
  dt: number,
  target: CpuTarget,
  cases: number,
): SchemeKernels {
  const fields = range(system.fields.length);
  const { program, tiling, threadsPerBlock, fft, frameFft, readField, writeField } = spectralLanes(
    system,
    setting,
    target,
    cases,
  );
  const { lanes } = program.format;
  const layout = new SpectrumLayout(program, fft);
  const frameLayout = new SpectrumLayout(program, frameFft);
  const equation = spectralEquation(system, setting.points, setting);
  const plan = stepPlan(equation, setting.scheme, dt, {
    modes: fft.modes,
    forwardScale: (slot) => layout.multiple(slot) / (fft.rows * fft.points),
  });

  const { placeOf, sizes } = variablePlaces(
    plan.carried,
    (variable) => (isState(variable) ? fields.length : equation.groups.length) * layout.length,
  );
  const spectrumPlace = ({ variable, index }: SpectrumName): Place => {
    const { region, offset } = placeOf(variable);
    return { region, offset: offset + index * layout.length };
  };
  const nonlinear = equation.groups.length > 0
    ? nonlinearTerms(program, layout, equation, threadsPerBlock)
    : undefined;
  const compile = (operation: Operation): (workspace: Workspace) => Call[] => {
    if (operation.kind === "evaluate") {
      const state = placeOf(operation.state);
      const into = placeOf(operation.into);
      return (workspace) =>
        nonlinear!.calls({
          work: workspace.work,
          state: addressOf(workspace, state),
          into: addressOf(workspace, into),
        });
    }
    const sums = operation.assignments.map(({ target, terms, constant }) => ({
      constant,
      target: spectrumPlace(target),
      terms: terms.map(({ source, weight }) => ({ source: spectrumPlace(source), weight })),
    }));
    const combine = combiner(program, layout, sums, threadsPerBlock);
    return (workspace) => [combine(workspace)];
  };
  const start = plan.start.map(compile);
  const step = plan.step.map(compile);
  const keepReal = realModesKeeper(program, layout, equation);

  const zero = zeroKernel(program);
  const toSolverGrid = cutToState(program, frameLayout, layout);
  const toFrameGrid = setting.points === system.points
    ? undefined
    : foldFromState(program, layout, frameLayout);

  const forThread = () => {
    const thread = program.allocate(sizes.thread);
    // Loading and emitting need a field of a frame, its spectrum, and the two scratch buffers of a transform.
    const frameField = (frameFft.fieldVectors | 1) * lanes;
    const scratchAt = (i: number) => frameField + frameLayout.length + i * frameFft.scratchSize;
    const work = program.allocate(Math.max(nonlinear?.workSize ?? 0, scratchAt(2)));
    const scratch = range(2).map((i) => work + scratchAt(i));
    const frameSpectrum = toFrameGrid ? program.allocate(frameLayout.length) : 0;

    return (): BlockCalls => {
      const workspace = { block: program.allocate(sizes.block), thread, work };
      const state = fields.map((index) => addressOf(workspace, spectrumPlace({ variable: "u", index })));
      const loadField = (table: number, field: number): Call[] => [
        ...readField(table, field, work),
        ...frameFft.forward(work, work + frameField, scratch),
        zero({ target: state[field], vectors: 2 * layout.elements }),
        ...toSolverGrid(work + frameField, state[field]),
      ];
      const emitField = (frame: number, field: number): Call[] =>
        writeField(
          frame,
          field,
          work,
          (target) =>
            toFrameGrid
              ? [
                ...toFrameGrid(state[field], frameSpectrum),
                ...frameFft.inverse(frameSpectrum, target, scratch),
              ]
              : frameFft.inverse(state[field], target, scratch),
        );
      return {
        load: (table) => [
          ...fields.flatMap((field) => loadField(table, field)),
          ...start.flatMap((calls) => calls(workspace)),
        ],
        step: [...step.flatMap((calls) => calls(workspace)), ...state.flatMap(keepReal)],
        emit: (frame) => fields.flatMap((field) => emitField(frame, field)),
      };
    };
  };
  return {
    program,
    tiling,
    emitsPlainFrames: tiling.cases === 1,
    inputPoints: system.points,
    prepare: (initial) => initial,
    forThread,
  };
}

const addressOf = (regions: Regions, { region, offset }: Place): number => regions[region] + offset;

/** Gives a variable its place when it is first named: in the block if it outlasts a step, and else in the thread. */
function variablePlaces(
  carried: Variable[],
  sizeOf: (variable: Variable) => number,
): { placeOf(variable: Variable): Place; sizes: Regions } {
  const sizes = { block: 0, thread: 0 };
  const places = new Map<Variable, Place>();
  const placeOf = (variable: Variable): Place => {
    if (!places.has(variable)) {
      const region = carried.includes(variable) ? "block" : "thread";
      places.set(variable, { region, offset: sizes[region] });
      sizes[region] += sizeOf(variable);
    }
    return places.get(variable)!;
  };
  return { placeOf, sizes };
}

/**
 * A mode that is its own mirror image is real. In 2D, rounding gives it an imaginary part that the grid never sees,
 * so where the equation would grow that part, it is cleared after every step.
 */
function realModesKeeper(
  program: Program,
  layout: SpectrumLayout,
  equation: SpectralEquation,
): (spectrum: number) => Call[] {
  const { points, rows } = layout.fft;
  const ownMirrors = (count: number) => count % 2 ? [0] : [0, count / 2];
  const modes = ownMirrors(rows).flatMap((y) => ownMirrors(points).map((x) => ({ x, y })));
  const growing = rows === 1 ? [] : modes.filter((mode) => mayGrow(equation, mode));
  if (growing.length === 0) return () => [];
  const clear = program.kernel({ spectrum: "address" }, (k, { spectrum }) => {
    for (const mode of growing) {
      layout.store(k, at(spectrum, layout.offset(layout.find(mode).slot), k.lanes), k.constant(0));
    }
  });
  return (spectrum) => [clear({ spectrum })];
}
