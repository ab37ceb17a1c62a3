import { lengthYOf, rowsOf } from "../grid.ts";
import type { Factor, System, Term } from "../system.ts";
import type { Discretisation, Form } from "./discretisation.ts";
import {
  addStencils,
  derivativeStencil,
  IDENTITY,
  scaleStencil,
  type Stencil,
  upwindStencil,
} from "./stencil.ts";

export interface DiscreteFactor {
  field: number;
  stencil: Stencil;
  /** Upwinding keeps only one sign of the velocity. */
  sign?: "positive" | "negative";
}

/** `outer`, which carries the coefficient, applied to the product of the factors. */
export interface DiscreteTerm {
  outer: Stencil;
  factors: DiscreteFactor[];
}

/** For each field, the terms whose sum is its discrete time derivative. */
export type DiscreteEquation = DiscreteTerm[][];

/** A term under a derivative of its own: coefficient · ∂(product of the factors). */
export interface OuterTerm extends Term {
  dx: number;
  dy: number;
}

const orderOf = (factor: Factor): number => factor.dx + factor.dy;

/** The factor that a term advects, if it is a product of plain fields and one first derivative. */
function advected({ factors }: Term): Factor | undefined {
  const derived = factors.filter((factor) => orderOf(factor) > 0);
  return factors.length > 1 && derived.length === 1 && orderOf(derived[0]) === 1 ? derived[0] : undefined;
}

/** Moves a linear term's derivative outside, and rewrites uᵐ·∂u in the given form. */
export function inForm(term: Term, form: Form): OuterTerm[] {
  const { coefficient, factors } = term;
  const plain = factors.map(({ field }) => ({ field, dx: 0, dy: 0 }));
  if (factors.length === 1) return [{ coefficient, factors: plain, dx: factors[0].dx, dy: factors[0].dy }];
  const moved = advected(term);
  if (form === "advective" || !moved || factors.some(({ field }) => field !== moved.field)) {
    return [{ ...term, dx: 0, dy: 0 }];
  }
  const share = coefficient / (factors.length + (form === "skew" ? 1 : 0));
  const flux = { coefficient: share, factors: plain, dx: moved.dx, dy: moved.dy };
  return form === "flux" ? [flux] : [flux, { coefficient: share, factors, dx: 0, dy: 0 }];
}

/** Whether every term is a derivative of something, so that no field's mean can change. */
export function conservesMean({ equation }: System): boolean {
  return equation.flat().flatMap((term) => inForm(term, "flux")).every(({ dx, dy }) => dx + dy > 0);
}

/** The equation on a grid: the one statement that solvers, losses and gradients share. Its stencils read the state's fields
 * followed by the auxiliary ones, and there is a list of terms for each of the state's. */
export function discretise(
  system: System,
  discretisation: Discretisation,
  points: number = system.points,
  rows: number = rowsOf(system, points),
): DiscreteEquation {
  const [family, form] = (discretisation === "upwind" ? "central2-advective" : discretisation).split("-");
  const grid = {
    dims: system.dims,
    points,
    spacing: system.length / points,
    rows,
    spacingY: lengthYOf(system) / rows,
  };
  const stencilOf = ({ dx, dy }: { dx: number; dy: number }) => derivativeStencil(family, dx, dy, grid);

  const central = (term: Term): DiscreteTerm[] =>
    inForm(term, form as Form).map((part) => ({
      outer: scaleStencil(stencilOf(part), part.coefficient),
      factors: part.factors.map((factor) => ({ field: factor.field, stencil: stencilOf(factor) })),
    }));

  const upwind = (term: Term): DiscreteTerm[] => {
    const moved = advected(term);
    if (!moved || term.factors.length !== 2) return central(term);
    const carrier = term.factors.find((factor) => factor !== moved)!;
    return (["positive", "negative"] as const).map((sign) => {
      const fromBehind = (sign === "positive") === (term.coefficient < 0);
      return {
        outer: scaleStencil(IDENTITY, term.coefficient),
        factors: [
          { field: carrier.field, stencil: IDENTITY, sign },
          {
            field: moved.field,
            stencil: upwindStencil(moved, fromBehind, moved.dx ? grid.spacing : grid.spacingY),
          },
        ],
      };
    });
  };

  return system.equation.map((terms) =>
    merged(terms.flatMap(discretisation === "upwind" ? upwind : central))
  );
}

/** Terms with the same factors become one, so that all linear terms of a field cost one stencil. */
function merged(terms: DiscreteTerm[]): DiscreteTerm[] {
  return [...Map.groupBy(terms, (term) => JSON.stringify(term.factors)).values()].map((alike) => ({
    outer: addStencils(alike.map((term) => term.outer)),
    factors: alike[0].factors,
  }));
}
