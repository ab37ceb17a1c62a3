// A setting names one solver completely. Results store settings, and `describeSetting` gives their ids, so a key
// that is left out must keep its meaning and add nothing to the description.
import { type LaterStep, STENCIL_SCHEMES, type StencilOptions } from "./finite_difference/stencil_schemes.ts";
import { SPECTRAL_SCHEMES, type SpectralOptions } from "./spectral/spectral_schemes.ts";

export type Precision = "float32" | "float64";

/** What the ladder, the flags and the reports need to know of a time-stepping scheme. */
export interface SchemeFacts {
  /** Its name in reports and ids. */
  title: string;
  /** Its order of accuracy in time. */
  order: number;
  /** How often one step evaluates the equation's right-hand side. */
  evaluations: number;
}

export const SCHEMES = { ...SPECTRAL_SCHEMES, ...STENCIL_SCHEMES };
export type SchemeName = keyof typeof SCHEMES;

interface SharedOptions {
  /** The solver's own grid. States come from and go back to the system's grid, at the solver's cost. */
  points: number;
  /** The system's Δt divided or multiplied by a whole number. Frames inside a long step are interpolated. */
  dt: number;
  precision: Precision;
  /** Solves in a frame of reference that moves with each case's mean flow. See `moving_frame.ts`. */
  movingFrame?: boolean;
}

export type SpectralSetting = SharedOptions & SpectralOptions;
export type StencilSetting = SharedOptions & StencilOptions;
export type SolverSetting = SpectralSetting | StencilSetting;

export function isSpectral<T extends { scheme: SchemeName }>(setting: T): setting is T & SpectralOptions {
  return setting.scheme in SPECTRAL_SCHEMES;
}

export function laterStepsOf(setting: SolverSetting): LaterStep[] {
  return isSpectral(setting) ? [] : setting.laterSteps ?? [];
}

/** A time step as messages show it. It can be typed back in. */
export function short(dt: number): number {
  return Number(dt.toPrecision(4));
}

/** For example `RK4 central4-skew, 128 points, Δt 0.005, float32`. */
export function describeSetting(setting: SolverSetting): string {
  const { title } = SCHEMES[setting.scheme];
  const scheme = isSpectral(setting)
    ? `${title}${setting.filter ? " filtered" : ""}${setting.dealias ? " dealiased" : ""}`
    : `${title} ${setting.discretisation}`;
  const later = laterStepsOf(setting).map(({ from, dt }) => ` then ${short(dt)} from t = ${short(from)}`);
  const steps = `Δt ${short(setting.dt)}${later.join("")}`;
  const frame = setting.movingFrame ? " in a moving frame" : "";
  return `${scheme}${frame}, ${setting.points} points, ${steps}, ${setting.precision}`;
}

export function numberBytes({ precision }: SolverSetting): 4 | 8 {
  return precision === "float32" ? 4 : 8;
}
