import { range } from "../runtime/support/arrays.ts";
import { InputError } from "../runtime/support/errors.ts";
import { type DiscreteEquation, type DiscreteFactor, discretise } from "../systems/stencils/discretise.ts";
import type { Stencil } from "../systems/stencils/stencil.ts";
import type { System } from "../systems/system.ts";
import { describeSetting, isSpectral, short, type SolverSetting } from "./solver_setting.ts";
import { type Complex, exponential, polynomial, scaled, times, total } from "./spectral/complex.ts";
import { SPECTRAL_SCHEMES } from "./spectral/spectral_schemes.ts";

const ANGLES = 32;

/** The growth rates of waves on a uniform state of either sign, each field taken on its own. */
export function growthRates(equation: DiscreteEquation, dims: number, amplitude: number): Complex[] {
  const angles = range(ANGLES + 1).map((i) => Math.PI * i / ANGLES);
  const waves = angles.flatMap((x) => (dims === 1 ? [0] : [0, x, Math.PI]).map((y) => ({ x, y })));
  const symbol = (stencil: Stencil, x: number, y: number): Complex =>
    total(stencil.map(({ dy, dx, weight }) => scaled(exponential([0, dy * y + dx * x]), weight)));
  return [amplitude, -amplitude].flatMap((level) => {
    const uniform = ({ stencil, sign }: DiscreteFactor): number =>
      sign && (sign === "positive") !== level > 0 ? 0 : level * symbol(stencil, 0, 0)[0];
    return equation.flatMap((terms, target) =>
      waves.map(({ x, y }) =>
        total(terms.flatMap(({ outer, factors }) =>
          factors.flatMap((factor, i) => {
            if (factor.field !== target) return [];
            const others = factors.toSpliced(i, 1).reduce((product, other) => product * uniform(other), 1);
            return [scaled(times(symbol(outer, x, y), symbol(factor.stencil, x, y)), others)];
          })
        ))
      )
    );
  });
}

function rk4Limit([re, im]: Complex): number {
  // A wave that truly grows limits the step only by how fast it turns.
  const rate: Complex = [Math.min(re, 0), im];
  const size = Math.hypot(...rate);
  if (size === 0) return Infinity;
  let stable = 2.5 / size;
  let unstable = 3 / size;
  for (let i = 0; i < 12; i++) {
    const middle = (stable + unstable) / 2;
    if (Math.hypot(...polynomial(scaled(rate, middle), [1, 1, 1 / 2, 1 / 6, 1 / 24])) <= 1) stable = middle;
    else unstable = middle;
  }
  return stable;
}

/**
 * The longest step that is linearly stable for states up to `amplitude`. It is cautious, since a real state is
 * that large only in places. ETDRK4 is limited by its nonlinear terms alone, and Crank-Nicolson not at all.
 */
export function stableTimeStep(system: System, setting: SolverSetting, amplitude: number): number {
  if (setting.scheme === "crank-nicolson") return Infinity;
  const equation = isSpectral(setting)
    ? discretise(system, "central16-flux", Math.ceil(1.5 * setting.points)).map((terms) =>
      terms.filter((term) => term.factors.length > 1)
    )
    : discretise(system, setting.discretisation, setting.points);
  const share = isSpectral(setting) ? SPECTRAL_SCHEMES[setting.scheme].stableShare : 1;
  return share * Math.min(...growthRates(equation, system.dims, amplitude).map(rk4Limit));
}

/** A solver's state left the finite numbers, or grew a million times. */
export class BlowUp extends InputError {}

/** The error for a run that left the finite numbers, from initial states up to `amplitude`. */
export function blowUpError(system: System, setting: SolverSetting, amplitude: number): BlowUp {
  const limit = stableTimeStep(system, setting, Math.max(amplitude, system.amplitude));
  const remedy = setting.dt > limit
    ? `the step is unstable. Use a time step of ${short(system.dt / Math.ceil(system.dt / limit))}`
    : "the step is stable, so the grid is too coarse or the equation itself blows up. Use more points, or fewer steps";
  return new BlowUp(
    `Cannot solve ${system.name} with ${describeSetting(setting)}: it blew up, and ${remedy}`,
  );
}
