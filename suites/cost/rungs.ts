// The solver settings that a ladder can choose from. They follow from the equation and from the size of its states.
import { range } from "../../runtime/support/arrays.ts";
import {
  type LaterStep,
  type StencilScheme,
  suitsStencils,
} from "../../solvers/finite_difference/stencil_schemes.ts";
import {
  isSpectral,
  type Precision,
  type SchemeName,
  short,
  type SolverSetting,
} from "../../solvers/solver_setting.ts";
import type { SpectralOptions, SpectralScheme } from "../../solvers/spectral/spectral_schemes.ts";
import { stableStepByScheme, stableTimeStep } from "../../solvers/stability.ts";
import type { Discretisation } from "../../systems/stencils/discretisation.ts";
import { discretise } from "../../systems/stencils/discretise.ts";
import type { System } from "../../systems/system.ts";
import type { Sizes } from "../results/results.ts";
import type { Flow } from "./flow.ts";

export type Breadth = Sizes["ladder"];

/** A way to treat space, with the most robust of its schemes. Its error on a grid hardly depends on the scheme. */
export type Family =
  & (SpectralOptions | { scheme: StencilScheme; discretisation: Discretisation })
  & { movingFrame?: boolean };

/** A family on one grid. */
export type Placed = Family & { points: number; precision: Precision };

const STENCILS: Record<Breadth, Discretisation[]> = {
  least: ["central4-skew"],
  usual: ["central4-flux", "central4-skew", "central2-skew", "central8-flux"],
  wide: [
    "central4-flux",
    "central4-skew",
    "central2-flux",
    "central2-skew",
    "central6-flux",
    "central6-skew",
    "central8-flux",
    "central8-skew",
    "upwind",
  ],
};
/** The most robust first. Krogstad's scheme costs what ETDRK4 does, and is at least as accurate. */
const STENCIL_SCHEMES: StencilScheme[] = ["rk4", "rk3", "rk2"];
const SPECTRAL_SCHEMES: SpectralScheme[] = ["krogstad", "etdab3"];

/** Frames in one step, longest first. */
const LONG_STEPS = [20, 14, 10, 8, 7, 6, 5, 4, 3, 2];
/** Steps in one frame: 1 to 8, and then four to an octave. */
const SUBSTEPS = [1, 2, 3, ...range(14).flatMap((octave) => [4, 5, 6, 7].map((count) => count << octave))];
/** Steps get no shorter than this many to a frame, unless the whole run then still has fewer than `MOST_STEPS`. */
const MOST_SUBSTEPS = 384;
const MOST_STEPS = 50_000;

/**
 * The stability limit takes a state to be at its peak everywhere, and in 2D along both axes at once. So steps are also
 * tried as if states were this many times smaller.
 */
const DARING = { 1: [2.2, 1.9, 1.6, 1.35, 1.15, 1], 2: [3, 2.6, 2.2, 1.9, 1.6, 1.35, 1] };
/** A spectral scheme's limit also ignores that the linear terms damp the fastest waves. */
const SPECTRAL_DARING = 6;
/** Where accuracy limits the step, it is one of these shares of the stability limit. */
const CAUTION = [0.8, 0.63, 0.5, 0.35, 0.25];
/** A step changes at most this often, by at least this factor, and within this share of the run. */
const MOST_CHANGES = 3;
const LEAST_GROWTH = 1.24;
const LAST_CHANGE = 0.75;

/** The likeliest winner first, since it sets the cost that the others have to beat. */
export function familiesOf(system: System, breadth: Breadth): Family[] {
  // Without a term like u·u_x, the flux and skew forms are the same.
  const alike = Map.groupBy(
    suitsStencils(system) ? STENCILS[breadth] : [],
    (name) => JSON.stringify(discretise(system, name)),
  );
  const differences = [...alike.values()].map(([discretisation]): Family => ({
    scheme: STENCIL_SCHEMES[0],
    discretisation,
  }));
  const plain: Family = { scheme: SPECTRAL_SCHEMES[0] };
  const isNonlinear = system.equation.flat().some(({ factors }) => factors.length > 1);
  const spectral = isNonlinear ? [plain, { ...plain, filter: true }] : [plain];
  // Where the truth needs finite differences there are fronts, and on those the filter always helps.
  const families = system.truth.scheme === "etdrk4"
    ? [...spectral, ...differences]
    : [...differences, spectral.at(-1)!];
  return breadth === "least" ? families.slice(0, 1) : families;
}

/** The family and the grid of a setting. */
export function placeOf(setting: SolverSetting): Placed {
  const family = isSpectral(setting)
    ? { scheme: SPECTRAL_SCHEMES[0], ...setting.filter && { filter: true } }
    : { scheme: STENCIL_SCHEMES[0], discretisation: setting.discretisation };
  const { points, precision, movingFrame } = setting;
  return { ...family, points, precision, ...movingFrame && { movingFrame } };
}

/** From 8 points to twice the system's or to `finest`, in the sizes that the family's kernels run well. */
export function gridsOf(system: System, family: Family, breadth: Breadth, finest = 0): number[] {
  const grids = new Set([system.points]);
  for (let points = breadth === "least" ? 16 : 8; points <= Math.max(2 * system.points, finest);) {
    grids.add(points);
    points += breadth === "least" ? 3 * points : gridSpacing(system, family, points);
  }
  return [...grids].sort((a, b) => a - b);
}

function gridSpacing({ dims }: System, family: Family, points: number): number {
  const octave = 2 ** Math.floor(Math.log2(points));
  if (isSpectral(family)) return Math.max(points < 16 ? 4 : 8, octave / 4);
  // One case fills a vector with 16 tiles in a row, or with 4 by 4.
  return Math.max(4, octave / 8, dims === 1 ? Math.min(16, octave / 4) : 0);
}

/** The fixed steps of the family's own scheme that are surely stable, from one frame or less down to the shortest. */
export function safeSettings(system: System, placed: Placed, flow: Flow): SolverSetting[] {
  const longest = Math.min(system.dt, stableTimeStep(system, { ...placed, dt: system.dt }, flow.amplitude));
  return stepsOf(system, flow).filter((dt) => dt <= longest).map((dt) => ({ ...placed, dt }));
}

/**
 * The ways to step a family on one grid: each scheme, with fixed or with lengthening steps. Each way is a series of
 * settings from the boldest to the most careful.
 */
export function seriesOf(system: System, placed: Placed, flow: Flow, breadth: Breadth): SolverSetting[][] {
  const peaks = flow.peaks.map(({ time, atRest, moving }) => ({
    time,
    size: placed.movingFrame ? moving : atRest,
  }));
  const steps = stepsOf(system, flow);
  const fixedSteps = (scheme: SchemeName, longest: number) =>
    steps.filter((dt) => dt <= longest).map((dt) => ({ ...placed, scheme, dt } as SolverSetting));
  const schemeCount = breadth === "least" ? 1 : Infinity;
  if (isSpectral(placed)) {
    const limit = stableStepByScheme(system, { ...placed, dt: system.dt }, peaks[0].size / SPECTRAL_DARING);
    return SPECTRAL_SCHEMES.slice(0, schemeCount).map((scheme) => fixedSteps(scheme, limit(scheme)));
  }

  const daring = DARING[system.dims];
  const limitOf = limitsByAmplitude(system, { ...placed, dt: system.dt }, peaks[0].size);
  return STENCIL_SCHEMES.slice(0, schemeCount).flatMap((scheme) => {
    const limit = limitOf(scheme);
    const rules = [
      ...daring.map((factor) => (size: number) => limit(size / factor)),
      ...CAUTION.map((share) => (size: number) => share * limit(size)),
    ];
    const lengthening = (breadth === "least" ? [] : rules).flatMap((longestFor) => {
      const allowed = peaks.map(({ time, size }) => {
        const longest = longestFor(size);
        return { from: time, dt: steps.find((dt) => dt <= longest) ?? 0 };
      });
      const laterSteps = changesOf(
        allowed.filter(({ from }) => from <= LAST_CHANGE * peaks.at(-1)!.time),
        system.dt,
      );
      return laterSteps.length > 0 ? [{ ...placed, scheme, dt: allowed[0].dt, laterSteps }] : [];
    });
    return [fixedSteps(scheme, rules[0](peaks[0].size)), lengthening];
  });
}

/** Every step that fits the frames, from the longest on. */
function stepsOf({ dt }: System, { frames }: Flow): number[] {
  return [
    ...LONG_STEPS.filter((count) => count <= frames).map((count) => dt * count),
    ...SUBSTEPS.filter((count) => count <= Math.max(MOST_SUBSTEPS, MOST_STEPS / frames)).map((count) =>
      dt / count
    ),
  ];
}

/** Each scheme's stability limit for any amplitude up to `largest`. Its inverse is nearly linear, so samples give it. */
function limitsByAmplitude(
  system: System,
  setting: SolverSetting,
  largest: number,
): (scheme: SchemeName) => (amplitude: number) => number {
  const intervals = 4;
  const samples = range(intervals + 1).map((i) =>
    stableStepByScheme(system, setting, largest * i / intervals)
  );
  return (scheme) => {
    const inverses = samples.map((limitOf) => 1 / limitOf(scheme));
    return (amplitude) => {
      const place = intervals * amplitude / largest || 0;
      const below = Math.min(intervals - 1, Math.floor(place));
      return 1 / (inverses[below] + (place - below) * (inverses[below + 1] - inverses[below]));
    };
  };
}

/** A few changes that follow the longest step that is allowed at each time. Each comes at the end of a step. */
function changesOf(allowed: LaterStep[], frameDt: number): LaterStep[] {
  if (allowed[0].dt === 0) return [];
  const growth = Math.max(LEAST_GROWTH, 0.99 * (allowed.at(-1)!.dt / allowed[0].dt) ** (1 / MOST_CHANGES));
  const changes = [allowed[0]];
  for (const { from, dt } of allowed) {
    const before = changes.at(-1)!;
    if (dt < growth * before.dt || from <= before.from) continue;
    const unit = dt > frameDt ? Math.max(frameDt, before.dt) : before.dt;
    changes.push({ from: short(before.from + unit * Math.ceil((from - before.from) / unit - 1e-3)), dt });
  }
  return changes.slice(1);
}
