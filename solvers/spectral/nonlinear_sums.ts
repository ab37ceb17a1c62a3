// Transforms are most of a spectral step's cost, so the nonlinear terms are rewritten here to need few of them.
import { type FftGrid, halfSpectrum } from "../../runtime/kernels/real_fft.ts";
import type { DerivedField } from "../../systems/auxiliary_fields.ts";
import { lengthYOf } from "../../systems/grid.ts";
import { inForm } from "../../systems/stencils/discretise.ts";
import type { Factor, System, Term } from "../../systems/system.ts";

export interface Derivative {
  dx: number;
  dy: number;
}

/** A sum of terms that is transformed once. Each use adds coefficient · ∂(the sum) to a field's time derivative. */
export interface NonlinearSum {
  terms: Term[];
  uses: (Derivative & { field: number; coefficient: number })[];
}

export function factorKey({ field, dx, dy }: Factor): string {
  return `${field},${dx},${dy}`;
}

const productKey = (factors: Factor[]): string => factors.map(factorKey).sort().join(" ");

/** `nonlinearTerms` has a list for each field. */
export function nonlinearSums(system: System, grid: FftGrid, nonlinearTerms: Term[][]): NonlinearSum[] {
  const sums = nonlinearTerms.flatMap((terms, field) => {
    const advection = vorticityAdvection(system, grid, field, terms);
    // In flux form u·u_x is (u²)_x / 2, which spares the transform of u_x.
    const parts = terms.filter((term) => !advection?.replaced.includes(term)).flatMap((term) =>
      inForm(term, "flux")
    );
    const byDerivative = [...Map.groupBy(parts, ({ dx, dy }) => `${dx},${dy}`).values()].map((alike) => ({
      terms: alike,
      uses: [{ field, dx: alike[0].dx, dy: alike[0].dy, coefficient: 1 }],
    }));
    return [...advection?.sums ?? [], ...byDerivative];
  });
  return sharingMultiples(sums);
}

/** Sums that are multiples of each other become one, as a reaction's gain in one field and its loss in another do. */
function sharingMultiples(sums: NonlinearSum[]): NonlinearSum[] {
  const ordered = sums.map(({ terms, uses }) => {
    const sorted = terms.filter(({ coefficient }) => coefficient !== 0)
      .toSorted((a, b) => productKey(a.factors) < productKey(b.factors) ? -1 : 1);
    return { terms: sorted, uses, scale: sorted.at(0)?.coefficient ?? 0 };
  }).filter(({ scale }) => scale !== 0);
  const alike = Map.groupBy(
    ordered,
    ({ terms, scale }) =>
      terms.map((term) => `${term.coefficient / scale} ${productKey(term.factors)}`).join("+"),
  );
  return [...alike.values()].map((multiples) => ({
    terms: multiples[0].terms,
    uses: multiples.flatMap(({ uses, scale }) =>
      uses.map((use) => ({ ...use, coefficient: use.coefficient * scale / multiples[0].scale }))
    ),
  }));
}

/**
 * Basdevant's form of a field ω that is carried by its own stream function ψ. If ω = −a·Δψ + b·ψ, then
 *
 *     ψ_y ω_x − ψ_x ω_y = a · ((∂_yy − ∂_xx)(ψ_x ψ_y) + ∂_xy (ψ_x² − ψ_y²)),
 *
 * which takes four transforms in place of five.
 */
function vorticityAdvection(
  system: System,
  grid: FftGrid,
  field: number,
  terms: Term[],
): { replaced: Term[]; sums: NonlinearSum[] } | undefined {
  const alongX = (of: number): Factor => ({ field: of, dx: 1, dy: 0 });
  const alongY = (of: number): Factor => ({ field: of, dx: 0, dy: 1 });
  const termOf = (...factors: Factor[]) =>
    terms.find((term) => productKey(term.factors) === productKey(factors));
  for (const [i, stream] of system.auxiliary.entries()) {
    if (stream.kind !== "derived" || stream.source !== field) continue;
    const psi = system.fields.length + i;
    const first = termOf(alongY(psi), alongX(field));
    const second = termOf(alongX(psi), alongY(field));
    if (!first || first.coefficient !== -(second?.coefficient ?? NaN)) continue;
    const a = laplacianShare(system, grid, stream);
    if (a === undefined) continue;
    const coefficient = a * first.coefficient;
    const cross = {
      terms: [{ coefficient, factors: [alongX(psi), alongY(psi)] }],
      uses: [{ field, dx: 0, dy: 2, coefficient: 1 }, { field, dx: 2, dy: 0, coefficient: -1 }],
    };
    const squares = {
      terms: [
        { coefficient, factors: [alongX(psi), alongX(psi)] },
        { coefficient: -coefficient, factors: [alongY(psi), alongY(psi)] },
      ],
      uses: [{ field, dx: 1, dy: 1, coefficient: 1 }],
    };
    return { replaced: [first, second!], sums: [cross, squares] };
  }
}

/** The a for which the symbol is 1/(a·|k|² + b) at every mode but the mean, if there is one. */
function laplacianShare(system: System, grid: FftGrid, { symbol }: DerivedField): number | undefined {
  const unitX = 2 * Math.PI / system.length;
  const unitY = 2 * Math.PI / lengthYOf(system);
  const a = (1 / symbol(2 * unitX, 0) - 1 / symbol(unitX, 0)) / (3 * unitX ** 2);
  const b = 1 / symbol(unitX, 0) - a * unitX ** 2;
  const fits = halfSpectrum(grid).slice(1).every(({ x, y }) => {
    const kx = x * unitX;
    const ky = Math.abs(y) * unitY;
    return Math.abs(symbol(kx, ky) * (a * (kx ** 2 + ky ** 2) + b) - 1) < 1e-12;
  });
  return fits ? a : undefined;
}
