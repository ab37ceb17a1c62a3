// The solver settings that a ladder can choose from, derived from the system alone.
import { range, sum } from "../../runtime/support/arrays.ts";
import { isSpectral, type Precision, type SolverSetting } from "../../solvers/solver_setting.ts";
import { stableTimeStep } from "../../solvers/stability.ts";
import type { Discretisation } from "../../systems/stencils/discretisation.ts";
import { discretise } from "../../systems/stencils/discretise.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { Sizes } from "../results/results.ts";

/** A scheme with its stencils. */
export type Family = { scheme: "etdrk4" } | { scheme: "rk4"; discretisation: Discretisation };

const STENCILS: Record<Sizes["ladder"], Discretisation[]> = {
  least: ["central4-skew"],
  usual: ["central4-skew", "central2-skew", "central8-skew"],
  wide: ["central4-skew", "central2-skew", "central6-skew", "central8-skew", "central4-flux", "upwind"],
};

/** Frames in one step, longest first. Then come steps in one frame: 1, 2, 3, 4, 6, 8, 12 and so on. */
const LONG_STEPS = [20, 14, 10, 7, 5, 4, 3, 2];
const SUBSTEPS = [1, ...range(8).flatMap((octave) => [2 << octave, 3 << octave])];
/** The stability limit is a cautious one, so steps somewhat beyond it get their chance. */
const DARING = { rk4: 2, etdrk4: 4 };

/** The likeliest winner first, since it sets the cost that the others have to beat. */
export function familiesOf(system: System, breadth: Sizes["ladder"]): Family[] {
  const differences = STENCILS[breadth].map((discretisation) => ({ scheme: "rk4", discretisation } as const));
  const spectral = { scheme: "etdrk4" } as const;
  const families = system.truth.scheme === "etdrk4" ? [spectral, ...differences] : [...differences, spectral];
  return breadth === "least" ? families.slice(0, 1) : families;
}

/** From 8 points to twice the system's, in steps of about √2. */
export function gridsOf(system: System, breadth: Sizes["ladder"]): number[] {
  const sizes = range(16).flatMap((octave) =>
    breadth === "least" ? [16 << 2 * octave] : [8 << octave, 12 << octave]
  );
  const grids = new Set([
    ...sizes.filter((points) => points > 0 && points <= 2 * system.points),
    system.points,
  ]);
  return [...grids].sort((a, b) => a - b);
}

/** One grid's settings from the longest time step to the shortest, and the longest step that is surely safe. */
export function stepsOf(
  system: System,
  family: Family,
  points: number,
  precision: Precision,
  amplitude: number,
): { settings: SolverSetting[]; safe: number } {
  const at = (dt: number): SolverSetting => ({ ...family, points, dt, precision });
  const limit = stableTimeStep(system, at(system.dt), amplitude);
  const steps = [
    ...LONG_STEPS.map((frames) => system.dt * frames),
    ...SUBSTEPS.map((count) => system.dt / count),
  ];
  return {
    settings: steps.filter((dt) => dt <= DARING[family.scheme] * limit).map(at),
    safe: Math.min(limit, system.dt),
  };
}

/**
 * Roughly the operations in one frame. It steers the search, so that the same rungs are tried on every machine
 * and on a busy one. Which of them is the cheapest is then settled by the clock.
 */
export function modelledCost(system: System, setting: SolverSetting): number {
  const points = setting.points ** system.dims;
  const fields = system.fields.length;
  const transform = (size: number) => 2.5 * Math.log2(size);
  const stage = isSpectral(setting) ? fields * (1 + system.dims) * transform(points) : sum(
    discretise(system, setting.discretisation, setting.points).flat()
      .map(({ outer, factors }) => outer.length + sum(factors.map(({ stencil }) => stencil.length))),
  );
  const stepping = system.dt / setting.dt * points * 4 * (stage + 3 * fields);
  const output = stateSize(system) *
    (setting.points === system.points ? 2 : transform(stateSize(system)) / 2);
  return (stepping + output) * (setting.precision === "float64" ? 2 : 1);
}
