import { discretise } from "../../systems/stencils/discretise.ts";
import type { System } from "../../systems/system.ts";
import type { StencilSetting } from "../solver_setting.ts";
import { growthRates } from "../stability.ts";

/** The steps in pseudo-time that solve one step of Crank-Nicolson. */
export interface Relaxation {
  step: number;
  steps: number;
}

/**
 * Crank-Nicolson's v = b + Δt/2·F(v) is solved as the steady state of v′ = b + Δt/2·F(v) − v, with RK4. The
 * first guess's error falls by e⁻¹⁶.
 */
export function relaxationOf(
  system: System,
  { discretisation, points, dt }: Pick<StencilSetting, "discretisation" | "points" | "dt">,
): Relaxation {
  const equation = discretise(system, discretisation, points);
  const fastest = Math.max(
    ...growthRates(equation, system.dims, 1.2 * system.amplitude).map((rate) => Math.hypot(...rate)),
  );
  const step = Math.min(1, 2.5 / (1 + dt / 2 * fastest));
  return { step, steps: Math.ceil(16 / step) };
}
