import { InputError } from "../../runtime/support/errors.ts";

/** How u·u_x is written: as it stands, as (u²/2)_x, or as (u·u_x + (u²)_x)/3, which conserves energy. */
export type Form = "advective" | "flux" | "skew";

/** A choice of stencils. The number is a central difference's order of accuracy, and is even. */
export type Discretisation = "upwind" | `${`central${number}` | "sobel" | "spectral"}-${Form}`;

export const HIGHEST_ORDER = 16;

export function parseDiscretisation(text: string): Discretisation {
  const match = /^(?:upwind|(?:central([1-9]\d*)|sobel|spectral)-(?:advective|flux|skew))$/.exec(text);
  const order = Number(match?.[1] ?? 2);
  if (match && order % 2 === 0 && order <= HIGHEST_ORDER) return text as Discretisation;
  throw new InputError(
    `Cannot use the stencils ${JSON.stringify(text)}: no such choice. Name "upwind", or join central2 to ` +
      `central${HIGHEST_ORDER} (even), sobel or spectral to advective, flux or skew, as in "central4-skew"`,
  );
}
