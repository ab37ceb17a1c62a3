// Von Neumann's analysis: how fast small waves grow on a uniform state, and which steps keep them bounded.
import { maxAbs, product, range } from "../runtime/support/arrays.ts";
import { InputError } from "../runtime/support/errors.ts";
import { Random } from "../runtime/support/random.ts";
import { withAuxiliary } from "../systems/auxiliary_fields.ts";
import { resampleGrid } from "../systems/fourier.ts";
import { gridShape, gridSize, rowsOf } from "../systems/grid.ts";
import { type DiscreteEquation, type DiscreteFactor, discretise } from "../systems/stencils/discretise.ts";
import type { Stencil } from "../systems/stencils/stencil.ts";
import type { System } from "../systems/system.ts";
import { eigenvalues } from "./eigenvalues.ts";
import { stabilityPolynomial, STENCIL_SCHEMES, type Tableau } from "./finite_difference/stencil_schemes.ts";
import {
  describeSetting,
  isSpectral,
  laterStepsOf,
  type SchemeName,
  SCHEMES,
  short,
  type SolverSetting,
} from "./solver_setting.ts";
import { type Complex, polynomial, scaled, times, total } from "./spectral/complex.ts";

/** How many wavelengths are looked at, from a constant to the shortest on the grid. */
const ANGLES = 32;
/** The midpoint rule amplifies an undamped wave at any step, so a growth this slight counts as stable. */
const HARMLESS_GROWTH = 1 + 1e-6;

/** The growth rates of waves on a state that is `amplitude` everywhere, or minus that, on a grid of `points`. */
export function growthRates(
  system: System,
  equation: DiscreteEquation,
  points: number,
  amplitude: number,
): Complex[] {
  const angles = range(ANGLES + 1).map((i) => Math.PI * i / ANGLES);
  const alongY = (x: number) => system.dims === 1 ? [0] : [0, x, -x, Math.PI];
  const waves = angles.flatMap((x) => alongY(x).map((y) => ({ x, y })));
  const sizeOf = factorSizes(system, points, amplitude);
  return [1, -1].flatMap((sign) => {
    const level = (factor: DiscreteFactor) => {
      const isCutOff = factor.sign !== undefined && (factor.sign === "positive") !== sign > 0;
      return isCutOff ? 0 : sign * sizeOf(factor);
    };
    return waves.flatMap((wave) => eigenvalues(linearised(equation, level, wave)));
  });
}

/**
 * How large each factor of a term is taken to be. A uniform state has no derivatives. An auxiliary field is not
 * uniform, so its factors count with their largest value, for a derived field on a usual state of this amplitude.
 */
function factorSizes(system: System, points: number, amplitude: number): (factor: DiscreteFactor) => number {
  const grid = { ...system, points, pointsY: rowsOf(system, points) };
  const size = gridSize(grid);
  let sample: Float64Array | undefined;
  const known = new Map<DiscreteFactor, number>();
  const largestValue = ({ field, stencil }: DiscreteFactor) => {
    if (!sample) {
      const usual = system.testSeed(new Random(0, "stability"));
      const scale = amplitude / (maxAbs(usual) || 1);
      sample = withAuxiliary(
        grid,
        resampleGrid(usual, gridShape(system), gridShape(grid)).map((u) => scale * u),
      );
    }
    const values = sample.subarray(field * size, (field + 1) * size);
    const wrapped = (index: number, count: number) => (index % count + count) % count;
    return maxAbs(values.map((_, i) => {
      let total = 0;
      for (const { dy, dx, weight } of stencil) {
        total += weight *
          values[wrapped(Math.floor(i / points) + dy, grid.pointsY) * points + wrapped(i + dx, points)];
      }
      return total;
    }));
  };
  return (factor) => {
    if (factor.field < system.fields.length) return factor.stencil.length > 1 ? 0 : amplitude;
    if (!known.has(factor)) known.set(factor, largestValue(factor));
    return known.get(factor)!;
  };
}

/** Entry [i][j] is what a small wave in field j adds to field i's du/dt, where each factor has its `level`. */
function linearised(
  equation: DiscreteEquation,
  level: (factor: DiscreteFactor) => number,
  { x, y }: { x: number; y: number },
): Complex[][] {
  const symbol = (stencil: Stencil): Complex => {
    let re = 0;
    let im = 0;
    for (const { dy, dx, weight } of stencil) {
      re += weight * Math.cos(dy * y + dx * x);
      im += weight * Math.sin(dy * y + dx * x);
    }
    return [re, im];
  };
  return equation.map((terms) =>
    range(equation.length).map((field) =>
      total(terms.flatMap(({ outer, factors }) =>
        factors.flatMap((factor, i) => {
          const others = factor.field === field ? product(factors.toSpliced(i, 1).map(level)) : 0;
          if (others === 0) return [];
          return [scaled(times(symbol(outer), symbol(factor.stencil)), others)];
        })
      ))
    )
  );
}

/** The longest step at which a Runge-Kutta scheme amplifies none of the waves. */
function longestStableStep(tableau: Tableau, rates: Complex[]): number {
  const amplification = stabilityPolynomial(tableau);
  let longest = Infinity;
  for (const [re, im] of rates) {
    // A wave that truly grows limits the step only by how fast it turns.
    const rate: Complex = [Math.min(re, 0), im];
    const isStable = (dt: number) =>
      Math.hypot(...polynomial(scaled(rate, dt), amplification)) <= HARMLESS_GROWTH;
    // No scheme here is stable beyond |rate|·dt = 3.
    let unstable = Math.min(longest, 3 / Math.hypot(...rate));
    if (unstable === Infinity || isStable(unstable)) continue;
    longest = 0;
    for (let i = 0; i < 16; i++) {
      const middle = (longest + unstable) / 2;
      if (isStable(middle)) longest = middle;
      else unstable = middle;
    }
  }
  return longest;
}

/**
 * The longest step that is linearly stable for states up to `amplitude`. It is cautious, since a real state is
 * that large only in places. A spectral scheme is limited by the nonlinear terms alone, and Crank-Nicolson not at all.
 */
export function stableTimeStep(system: System, setting: SolverSetting, amplitude: number): number {
  return stableStepByScheme(system, setting, amplitude)(setting.scheme);
}

/** `stableTimeStep` for each scheme that can take the place of the setting's own. They share most of the work. */
export function stableStepByScheme(
  system: System,
  setting: SolverSetting,
  amplitude: number,
): (scheme: SchemeName) => number {
  // For a spectral scheme, wide stencils on a finer grid stand in for exact derivatives.
  const points = isSpectral(setting) ? Math.ceil(1.5 * setting.points) : setting.points;
  const equation = isSpectral(setting)
    ? discretise(system, "central16-flux", points).map((terms) =>
      terms.filter(({ factors }) => factors.length > 1)
    )
    : discretise(system, setting.discretisation, points);
  const rates = growthRates(system, equation, points, amplitude);
  return (scheme) => {
    if (scheme === "crank-nicolson") return Infinity;
    const facts = SCHEMES[scheme];
    return "tableau" in facts
      ? longestStableStep(facts.tableau, rates)
      : facts.stableShare * longestStableStep(STENCIL_SCHEMES.rk4.tableau, rates);
  };
}

/** A solver's state left the finite numbers, or grew a million times. */
export class BlowUp extends InputError {}

/** The error for a blow-up from initial states up to `amplitude`. It claims only what the linear analysis shows. */
export function blowUpError(system: System, setting: SolverSetting, amplitude: number): BlowUp {
  const limit = stableTimeStep(system, setting, Math.max(amplitude, system.amplitude));
  const later = laterStepsOf(setting);
  const stable = short(system.dt / Math.ceil(system.dt / limit));
  const advice = Math.max(setting.dt, ...later.map(({ dt }) => dt)) > limit
    ? `its step is beyond the stability limit for these states. Use a time step of ${stable}` +
      (later.length > 0 ? " throughout" : "")
    : "its step is within the stability limit for the initial states. The grid may be too coarse, the states may " +
      "have outgrown the step, or the equation itself may blow up. Ground truth tells which: solve without --scheme";
  return new BlowUp(
    `Cannot solve ${system.name} with ${describeSetting(setting)}: it blew up, and ${advice}`,
  );
}
