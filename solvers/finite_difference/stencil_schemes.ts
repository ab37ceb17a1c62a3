import type { Discretisation } from "../../systems/stencils/discretisation.ts";
import type { SchemeFacts } from "../solver_setting.ts";

/**
 * The schemes that work on finite differences, by the name that settings and `--scheme` use. `crank-nicolson` is
 * the residual loss's own implicit scheme: what a network with zero residual would compute.
 */
export const STENCIL_SCHEMES = {
  rk4: { title: "RK4", order: 4, evaluations: 4 },
  "crank-nicolson": { title: "Crank-Nicolson", order: 2, evaluations: Infinity },
} satisfies Record<string, SchemeFacts>;

export type StencilScheme = keyof typeof STENCIL_SCHEMES;

/** What only a finite-difference setting can choose. */
export interface StencilOptions {
  scheme: StencilScheme;
  discretisation: Discretisation;
}
