import type { Discretisation } from "../systems/stencils/discretisation.ts";

export type Precision = "float32" | "float64";

interface Resolution {
  /** The solver's own grid. States come from and go back to the system's grid, at the solver's cost. */
  points: number;
  /** The system's Δt divided or multiplied by a whole number. Frames inside a long step are interpolated. */
  dt: number;
  precision: Precision;
}

/** `crank-nicolson` is the loss's own implicit scheme: what a network with zero residual would compute. */
export type SolverSetting =
  | Resolution & { scheme: "etdrk4" }
  | Resolution & { scheme: "rk4" | "crank-nicolson"; discretisation: Discretisation };

export type StencilSetting = Extract<SolverSetting, { discretisation: unknown }>;

/** A time step as messages show it. It can be typed back in. */
export function short(dt: number): number {
  return Number(dt.toPrecision(4));
}

/** For example `RK4 central4-skew, 128 points, Δt 0.005, float32`. */
export function describeSetting(setting: SolverSetting): string {
  const scheme = setting.scheme === "etdrk4"
    ? "ETDRK4"
    : `${setting.scheme === "rk4" ? "RK4" : "Crank-Nicolson"} ${setting.discretisation}`;
  return `${scheme}, ${setting.points} points, Δt ${short(setting.dt)}, ${setting.precision}`;
}

export function numberBytes({ precision }: SolverSetting): 4 | 8 {
  return precision === "float32" ? 4 : 8;
}
