import type { Discretisation } from "../../systems/stencils/discretisation.ts";
import type { System } from "../../systems/system.ts";
import type { SchemeFacts } from "../solver_setting.ts";

/**
 * A Runge-Kutta scheme for u′ = F(u) in which each stage uses only the slope before it. With a step h,
 *
 *     k₀ = F(u),   kᵢ₊₁ = F(u + nodes[i]·h·kᵢ),   and the next u is u + h·Σ weights[i]·kᵢ.
 */
export interface Tableau {
  nodes: number[];
  weights: number[];
}

const MIDPOINT: Tableau = { nodes: [1 / 2], weights: [0, 1] };
const HEUN: Tableau = { nodes: [1 / 3, 2 / 3], weights: [1 / 4, 0, 3 / 4] };
const CLASSICAL: Tableau = { nodes: [1 / 2, 1 / 2, 1], weights: [1 / 6, 1 / 3, 1 / 3, 1 / 6] };

/**
 * The schemes that work on finite differences, by the name that settings and `--scheme` use. `crank-nicolson` is
 * the residual loss's own implicit scheme: what a network with zero residual would compute. Its tableau is the one
 * that solves its equations, as `relaxation.ts` explains.
 */
export const STENCIL_SCHEMES = {
  rk2: { title: "RK2", order: 2, evaluations: 2, tableau: MIDPOINT },
  rk3: { title: "RK3", order: 3, evaluations: 3, tableau: HEUN },
  rk4: { title: "RK4", order: 4, evaluations: 4, tableau: CLASSICAL },
  "crank-nicolson": { title: "Crank-Nicolson", order: 2, evaluations: Infinity, tableau: CLASSICAL },
} satisfies Record<string, SchemeFacts & { tableau: Tableau }>;

export type StencilScheme = keyof typeof STENCIL_SCHEMES;

/** From the time `from` on, steps are `dt` long. */
export interface LaterStep {
  from: number;
  dt: number;
}

/** What only a finite-difference setting can choose. */
export interface StencilOptions {
  scheme: StencilScheme;
  discretisation: Discretisation;
  /** Changes of the step, in the order of their times. A decaying flow allows ever longer steps. */
  laterSteps?: LaterStep[];
}

/** A field that is derived through a Fourier symbol needs a spectral scheme. */
export function suitsStencils({ auxiliary }: System): boolean {
  return auxiliary.every(({ kind }) => kind === "fixed");
}

/** One step multiplies a solution of u′ = λu by the polynomial in λh with these coefficients, lowest power first. */
export function stabilityPolynomial({ nodes, weights }: Tableau): number[] {
  const coefficients = [1, ...weights.map(() => 0)];
  let stage = [1];
  weights.forEach((weight, i) => {
    stage.forEach((coefficient, power) => coefficients[power + 1] += weight * coefficient);
    stage = [1, ...stage.map((coefficient) => nodes[i] * coefficient)];
  });
  return coefficients;
}
