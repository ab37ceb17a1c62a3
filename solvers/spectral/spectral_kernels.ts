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
import { factorKey, mayGrow, type SpectralEquation, spectralEquation } from "./spectral_equation.ts";
import { spectralLanes } from "./spectral_lanes.ts";
import type { Variable } from "./spectral_schemes.ts";
import { cutToState, foldFromState, SpectrumLayout } from "./spectrum_layout.ts";
import { type Operation, perMode, type SpectrumName, stepPlan } from "./step_plan.ts";

/** The addresses that a block's calls work on. */
interface Workspace extends Regions {
  /** The two buffers that transforms need. */
  scratch: number[];
  /** The factors of the nonlinear terms on the grid, and each group's sum of their products. */
  factors: number;
  sums: number;
}

/** A spectral scheme's kernels. The state is each field's spectrum, as amplitudes of its waves. */
export function spectralKernels(
  system: System,
  setting: SpectralSetting,
  dt: number,
  target: CpuTarget,
  cases: number,
): SchemeKernels {
  const { dims } = system;
  const fields = range(system.fields.length);
  const { program, tiling, fft, frameFft, readField, writeField } = spectralLanes(
    system,
    setting,
    target,
    cases,
  );
  const { lanes } = program.format;
  const layout = new SpectrumLayout(program, dims, fft);
  const frameLayout = new SpectrumLayout(program, dims, frameFft);
  const equation = spectralEquation(system, setting.points);
  const plan = stepPlan(equation, setting, dt, {
    modes: fft.modes,
    forwardScale: (slot) => layout.multiple(slot) / setting.points ** dims,
  });

  const places = new Places(layout.length, plan.carried);
  const states = fields.map((index) => places.of({ variable: "u", index }));
  const evaluator = nonlinearEvaluator(program, layout, equation, places);
  const compile = (operation: Operation): (workspace: Workspace) => Call[] => {
    if (operation.kind === "evaluate") return evaluator.of(operation.state, operation.into);
    const sums = operation.assignments.map(({ target, terms }) => ({
      target: places.of(target),
      terms: terms.map(({ source, weight }) => ({ source: places.of(source), weight })),
    }));
    const combine = combiner(program, layout, sums);
    return (workspace) => [combine(workspace)];
  };
  const start = plan.start.map(compile);
  const step = plan.step.map(compile);
  const keepReal = realModesKeeper(program, dims, layout, equation);

  const zero = zeroKernel(program);
  const toSolverGrid = cutToState(program, dims, frameLayout, layout);
  const toFrameGrid = setting.points === system.points
    ? undefined
    : foldFromState(program, dims, layout, frameLayout);

  const forThread = () => {
    const thread = program.allocate(places.size.thread);
    const scratch = range(2).map(() => program.allocate(Math.max(fft.scratchSize, frameFft.scratchSize)));
    const frameField = frameFft.fieldVectors * lanes;
    // Loading and emitting borrow the factors' memory, which holds nothing between steps.
    const factors = program.allocate(Math.max(equation.factors.length * evaluator.fieldLength, frameField));
    const sums = program.allocate(
      Math.max(equation.groups.length * evaluator.fieldLength, frameLayout.length),
    );
    const frameSpectrum = toFrameGrid ? program.allocate(frameLayout.length) : 0;

    return (): BlockCalls => {
      const block = program.allocate(places.size.block);
      const workspace = { block, thread, scratch, factors, sums };
      const state = states.map(({ offset }) => block + offset);
      const loadField = (table: number, field: number): Call[] => [
        ...readField(table, field, factors),
        ...frameFft.forward(factors, sums, scratch),
        zero({ target: state[field], vectors: 2 * layout.elements }),
        ...toSolverGrid(sums, state[field]),
      ];
      const emitField = (frame: number, field: number): Call[] =>
        writeField(
          frame,
          field,
          factors,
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

/** Gives each spectrum a place when it is first named: in the block if it outlasts a step, and else in the thread. */
class Places {
  readonly size = { block: 0, thread: 0 };
  readonly #known = new Map<string, Place>();
  readonly #length: number;
  readonly #carried: Variable[];

  constructor(length: number, carried: Variable[]) {
    this.#length = length;
    this.#carried = carried;
  }

  of({ variable, index }: SpectrumName): Place {
    const key = `${variable} ${index}`;
    if (!this.#known.has(key)) {
      this.#known.set(key, this.add(this.#carried.includes(variable) ? "block" : "thread"));
    }
    return this.#known.get(key)!;
  }

  add(region: keyof Regions): Place {
    this.size[region] += this.#length;
    return { region, offset: this.size[region] - this.#length };
  }
}

/** Works out the nonlinear terms of one variable into another, by way of the grid. */
function nonlinearEvaluator(
  program: Program,
  layout: SpectrumLayout,
  { factors, groups, symbol }: SpectralEquation,
  places: Places,
): { fieldLength: number; of(state: Variable, into: Variable): (workspace: Workspace) => Call[] } {
  const { fft } = layout;
  const { lanes } = program.format;
  // An odd number of vectors spreads the fields over all cache sets.
  const fieldLength = (fft.fieldVectors | 1) * lanes;

  const keys = factors.map(factorKey);
  const multiplyOut = program.kernel({ values: "address", sums: "address" }, (k, { values, sums }) => {
    k.loop(fft.fieldVectors, (i) => {
      const loaded = new Map(keys.map((key, f) => [key, k.load(at(values, f * fieldLength, [i, lanes]))]));
      groups.forEach(({ terms }, g) => {
        const products = terms.map(({ coefficient, factors }) =>
          factors.map((factor) => loaded.get(factorKey(factor))!).reduce(k.mul, k.constant(coefficient))
        );
        k.store(at(sums, g * fieldLength, [i, lanes]), products.reduce(k.add));
      });
    });
  });

  // With both offsets at zero, the two regions stand for any source and any target.
  const differentiators = factors.map((factor) =>
    factor.dx + factor.dy === 0 ? undefined : combiner(program, layout, [{
      target: { region: "thread", offset: 0 },
      terms: [{
        source: { region: "block", offset: 0 },
        weight: perMode(fft.modes, (mode) => symbol(factor, mode)),
      }],
    }])
  );
  const derivative = differentiators.some(Boolean) ? places.add("thread") : undefined;

  const of = (state: Variable, into: Variable) => {
    const sources = factors.map(({ field }) => places.of({ variable: state, index: field }));
    const targets = groups.map((_, index) => places.of({ variable: into, index }));
    return (workspace: Workspace): Call[] => {
      const { scratch, sums } = workspace;
      const address = ({ region, offset }: Place) => workspace[region] + offset;
      const toGrid = (source: Place, f: number): Call[] => {
        const values = workspace.factors + f * fieldLength;
        const differentiate = differentiators[f];
        if (!differentiate) return fft.inverse(address(source), values, scratch);
        return [
          differentiate({ block: address(source), thread: address(derivative!) }),
          ...fft.inverse(address(derivative!), values, scratch),
        ];
      };
      return [
        ...sources.flatMap(toGrid),
        multiplyOut({ values: workspace.factors, sums }),
        ...targets.flatMap((target, g) => fft.forward(sums + g * fieldLength, address(target), scratch)),
      ];
    };
  };
  return { fieldLength, of };
}

/**
 * A mode that is its own mirror image is real. In 2D, rounding gives it an imaginary part that the grid never sees,
 * so where the equation would grow that part, it is cleared after every step.
 */
function realModesKeeper(
  program: Program,
  dims: number,
  layout: SpectrumLayout,
  equation: SpectralEquation,
): (spectrum: number) => Call[] {
  const { points } = layout.fft;
  const ownMirrors = points % 2 ? [0] : [0, points / 2];
  const modes = ownMirrors.flatMap((y) => ownMirrors.map((x) => ({ x, y })));
  const growing = dims === 1 ? [] : modes.filter((mode) => mayGrow(equation, mode));
  if (growing.length === 0) return () => [];
  const clear = program.kernel({ spectrum: "address" }, (k, { spectrum }) => {
    for (const mode of growing) {
      layout.store(k, at(spectrum, layout.offset(layout.find(mode).slot), k.lanes), k.constant(0));
    }
  });
  return (spectrum) => [clear({ spectrum })];
}
