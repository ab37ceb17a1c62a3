import { at } from "../../runtime/kernels/affine_index.ts";
import type { Call } from "../../runtime/kernels/calls.ts";
import { transferKernel } from "../../runtime/kernels/case_tables.ts";
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { Program } from "../../runtime/kernels/program.ts";
import { realFft } from "../../runtime/kernels/real_fft.ts";
import { planeOf } from "../../runtime/kernels/tiling.ts";
import { range } from "../../runtime/support/arrays.ts";
import type { System } from "../../systems/system.ts";
import type { SchemeKernels } from "../scheme_kernels.ts";
import { numberBytes, type SolverSetting } from "../solver_setting.ts";
import { type Complex, scaled, times } from "./complex.ts";
import { type EtdCoefficients, etdCoefficients, factorKey, spectralEquation } from "./spectral_equation.ts";
import { combiner, regridder } from "./spectral_kernels.ts";

type Weight = (coefficients: EtdCoefficients) => Complex;

/** Each stage: the weight and number of the earlier stage it starts from, and the weights of the N so far. */
const STAGES: { keep: Weight; from: number; nonlinear: (Weight | undefined)[] }[] = [
  { keep: (c) => c.half, from: 0, nonlinear: [(c) => c.q] },
  { keep: (c) => c.half, from: 0, nonlinear: [undefined, (c) => c.q] },
  { keep: (c) => c.half, from: 1, nonlinear: [(c) => scaled(c.q, -1), undefined, (c) => scaled(c.q, 2)] },
  {
    keep: (c) => c.full,
    from: 0,
    nonlinear: [(c) => c.f1, (c) => scaled(c.f2, 2), (c) => scaled(c.f2, 2), (c) => c.f3],
  },
];

/** ETDRK4 with a case in each lane. The state is each field's half spectrum, divided by the number of points. */
export function etdrk4Kernels(
  system: System,
  setting: SolverSetting,
  dt: number,
  target: CpuTarget,
  cases: number,
): SchemeKernels {
  const program = new Program(target, numberBytes(setting), Math.ceil(cases / target.threads));
  const { lanes } = program.format;
  const { dims } = system;
  const { points } = setting;
  const gridSize = points ** dims;
  const fields = range(system.fields.length);
  const tiling = { dims, lanes, cases: lanes, tilesY: 1, tilesX: 1 };
  const framePlane = planeOf(tiling, system.points);
  const { symbol, linear, factors, groups } = spectralEquation(system, points);
  const fft = realFft(program, dims, points);
  const frameFft = realFft(program, dims, system.points);
  const pack = transferKernel(program, "pack", tiling, framePlane);
  const toSolverGrid = regridder(program, dims, {
    from: system.points,
    to: points,
    folds: false,
    scale: system.points ** -dims,
  });
  const toFrameGrid = regridder(program, dims, { from: points, to: system.points, folds: true, scale: 1 });

  const differentiate = factors.map((factor) =>
    factor.dx + factor.dy ? combiner(program, [symbol(factor)]) : undefined
  );
  const gridLength = (gridSize | 1) * lanes;
  const factorKeys = factors.map(factorKey);
  const multiplyOut = program.kernel((k, values, sums) =>
    k.loop(gridSize, (i) => {
      const loaded = factors.map((_, f) => k.load(at(values, f * gridLength, [i, lanes])));
      groups.forEach(({ terms }, g) => {
        const products = terms.map((term) =>
          term.factors.map((factor) => loaded[factorKeys.indexOf(factorKey(factor))]).reduce(
            k.mul,
            k.constant(term.coefficient),
          )
        );
        k.store(at(sums, g * gridLength, [i, lanes]), products.reduce(k.add));
      });
    })
  );

  // A group's outer derivative and the transform's normalisation are folded into the stage's weights.
  const advance = fields.map((field) => {
    const coefficients = linear[field].map((value) => etdCoefficients(value, dt));
    return STAGES.map(({ keep, nonlinear }) => {
      const inputs = nonlinear.flatMap((weight, stage) =>
        groups.flatMap((group, g) => weight && group.field === field ? [{ weight, stage, g }] : [])
      );
      const weights = inputs.map(({ weight, g }) =>
        symbol(groups[g]).map((outer, mode) => scaled(times(outer, weight(coefficients[mode])), 1 / gridSize))
      );
      return { inputs, combine: combiner(program, [coefficients.map(keep), ...weights]) };
    });
  });
  const normalise = dims === 2
    ? combiner(program, [range(fft.modes).map((): Complex => [1 / gridSize, 0])])
    : undefined;

  const spectra = (count: number, modes = fft.modes) =>
    range(count).map(() => program.allocate(2 * modes * lanes));
  const forThread: SchemeKernels["forThread"] = () => {
    const scratch = range(2).map(() => program.allocate(Math.max(fft.scratchSize, frameFft.scratchSize)));
    const values = program.allocate(
      Math.max(factors.length * gridLength, gridLength, fields.length * framePlane.size),
    );
    const sums = program.allocate(groups.length * gridLength);
    const [spare] = spectra(1, Math.max(fft.modes, frameFft.modes));
    const between = range(3).map(() => spectra(fields.length));
    const transformed = STAGES.map(() => spectra(groups.length));

    const nonlinearTerms = (state: number[], into: number[]): Call[] => [
      ...factors.flatMap(({ field }, f) => {
        const derivative = differentiate[f]?.([state[field]], spare);
        return [
          ...derivative ? [derivative] : [],
          ...fft.inverse(derivative ? spare : state[field], values + f * gridLength, scratch),
        ];
      }),
      multiplyOut(values, sums),
      ...groups.flatMap((_, g) => fft.forward(sums + g * gridLength, into[g], scratch)),
    ];

    return () => {
      const state = spectra(fields.length);
      const states = [state, ...between, state];
      const stages = STAGES.flatMap(({ from }, stage) => [
        ...nonlinearTerms(states[stage], transformed[stage]),
        ...fields.map((field) => {
          const { inputs, combine } = advance[field][stage];
          return combine(
            [states[from][field], ...inputs.map((input) => transformed[input.stage][input.g])],
            states[stage + 1][field],
          );
        }),
      ]);
      // In 2D the modes with kx = 0 are stored twice. Rounding parts the two, and an unstable equation would
      // feed that difference, so a round trip through the grid makes them agree again.
      const reconcile = normalise && linear.flat().some(([growth]) => growth > 0)
        ? state.flatMap((
          spectrum,
        ) => [
          ...fft.inverse(spectrum, values, scratch),
          ...fft.forward(values, spare, scratch),
          normalise([spare], spectrum),
        ])
        : [];
      return {
        load: (table) => [
          pack(values, table, 0, fields.length),
          ...fields.flatMap((
            field,
          ) => [
            ...frameFft.forward(values + field * framePlane.size, spare, scratch),
            ...toSolverGrid(spare, state[field]),
          ]),
        ],
        step: [...stages, ...reconcile],
        emit: (frame) =>
          fields.flatMap((field) => {
            const moved = points === system.points ? [] : toFrameGrid(state[field], spare);
            return [
              ...moved,
              ...frameFft.inverse(
                moved.length ? spare : state[field],
                frame + field * framePlane.size,
                scratch,
              ),
            ];
          }),
      };
    };
  };
  return { program, tiling, inputPoints: system.points, prepare: (initial) => initial, forThread };
}
