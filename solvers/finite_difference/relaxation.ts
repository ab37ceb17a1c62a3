import { discretise } from "../../systems/stencils/discretise.ts";
import type { System } from "../../systems/system.ts";
import type { StencilSetting } from "../solver_setting.ts";
import { growthRates } from "../stability.ts";
import { suitsStencils } from "./stencil_schemes.ts";

/** The steps in pseudo-time that solve one step of Crank-Nicolson. */
export interface Relaxation {
  step: number;
  steps: number;
}

/**
 * Crank-Nicolson's v = b + Δt/2·F(v) is solved as the steady state of v′ = b + Δt/2·F(v) − v, with RK4. The
 * first guess's error falls by e⁻¹⁶. Where finite differences cannot be used, no number of steps is enough.
 */
export function relaxationOf(
  system: System,
  { discretisation, points, dt }: Pick<StencilSetting, "discretisation" | "points" | "dt">,
): Relaxation {
  if (!suitsStencils(system)) return { step: 0, steps: Infinity };
  const equation = discretise(system, discretisation, points);
  const fastest = Math.max(
    ...growthRates(system, equation, points, 1.2 * system.amplitude).map((rate) => Math.hypot(...rate)),
  );
  const step = Math.min(1, 2.5 / (1 + dt / 2 * fastest));
  return { step, steps: Math.ceil(16 / step) };
}
