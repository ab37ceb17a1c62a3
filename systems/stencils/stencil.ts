import { range, sum } from "../../runtime/support/arrays.ts";

export interface Tap {
  dy: number;
  dx: number;
  weight: number;
}

/** (stencil · u)[y, x] = Σ weight · u[y + dy, x + dx], on a periodic grid. */
export type Stencil = readonly Tap[];

export const IDENTITY: Stencil = [{ dy: 0, dx: 0, weight: 1 }];

export function scaleStencil(stencil: Stencil, factor: number): Stencil {
  return stencil.map((tap) => ({ ...tap, weight: tap.weight * factor }));
}

export function addStencils(stencils: Stencil[]): Stencil {
  return [...Map.groupBy(stencils.flat(), ({ dy, dx }) => `${dy},${dx}`).values()]
    .map((alike) => ({ ...alike[0], weight: sum(alike.map((tap) => tap.weight)) }))
    .filter((tap) => tap.weight !== 0);
}

/** The adjoint: what carries a gradient back through the stencil. */
export function transposeStencil(stencil: Stencil): Stencil {
  return stencil.map(({ dy, dx, weight }) => ({ dy: 0 - dy, dx: 0 - dx, weight }));
}

export function reachOf(stencil: Stencil): number {
  return Math.max(0, ...stencil.map(({ dy, dx }) => Math.max(Math.abs(dy), Math.abs(dx))));
}

/** Weights on unit-spaced `nodes` for the `derivative`-th derivative at 0, from the Lagrange polynomials. */
export function lagrangeWeights(nodes: number[], derivative: number): number[] {
  const factorial = range(derivative).reduce((total, i) => total * (i + 1), 1);
  return nodes.map((node) => {
    let powers = [1, ...Array<number>(derivative).fill(0)];
    for (const other of nodes) {
      if (other !== node) powers = powers.map((c, i) => ((powers[i - 1] ?? 0) - other * c) / (node - other));
    }
    return factorial * powers[derivative];
  });
}

/** Centred weights from those at offsets 0, 1, 2, …; the symmetry is exact, so kernels can pair the taps. */
function mirrored(half: number[], derivative: number): number[] {
  const side = half.slice(1);
  const sign = (-1) ** derivative;
  const centre = derivative % 2 ? 0 : -2 * sum(side);
  return [...side.map((weight) => sign * weight).reverse(), centre, ...side];
}

function centralWeights(derivative: number, order: number): number[] {
  const reach = Math.floor((derivative + 1) / 2) - 1 + order / 2;
  const weights = lagrangeWeights(range(2 * reach + 1).map((i) => i - reach), derivative);
  return mirrored(weights.slice(reach), derivative);
}

/** The derivative of the trigonometric interpolant, as a stencil that spans the domain. */
function spectralWeights(derivative: number, points: number): number[] {
  const reach = Math.floor(points / 2);
  const share = (index: number) => 2 * index === points ? 0.5 : 1;
  const half = range(reach + 1).map((offset) =>
    share(offset) * sum(
      range(reach + 1).map((mode) => {
        const k = 2 * Math.PI * mode / points;
        return 2 * share(mode) * k ** derivative * Math.cos(k * offset - derivative * Math.PI / 2) / points;
      }),
    )
  );
  return mirrored(half, derivative);
}

function outerProduct(alongY: number[], alongX: number[]): Stencil {
  const offset = (weights: number[], i: number) => i - (weights.length - 1) / 2;
  return alongY
    .flatMap((wy, y) =>
      alongX.map((wx, x) => ({ dy: offset(alongY, y), dx: offset(alongX, x), weight: wy * wx }))
    )
    .filter((tap) => tap.weight !== 0);
}

export interface StencilGrid {
  dims: number;
  /** Along x, and then along y. */
  points: number;
  spacing: number;
  rows: number;
  spacingY: number;
}

/** ∂ₓ^dx ∂ᵧ^dy in a family of stencils: `central<order>`, `spectral` or `sobel`. */
export function derivativeStencil(
  family: string,
  dx: number,
  dy: number,
  grid: StencilGrid,
): Stencil {
  if (dx + dy === 0) return IDENTITY;
  const along = (derivative: number, points: number): number[] => {
    // Smoothing across a derivative gives Sobel's gradient, and for u_xx + u_yy the diagonal Laplacian.
    if (derivative === 0) return family === "sobel" && grid.dims === 2 ? [0.25, 0.5, 0.25] : [1];
    if (family === "spectral") return spectralWeights(derivative, points);
    return centralWeights(derivative, family === "sobel" ? 2 : Number(family.slice("central".length)));
  };
  return scaleStencil(
    outerProduct(along(dy, grid.rows), along(dx, grid.points)),
    grid.spacing ** -dx * grid.spacingY ** -dy,
  );
}

/** The first-order one-sided difference along an axis. */
export function upwindStencil(
  axis: { dx: number; dy: number },
  fromBehind: boolean,
  spacing: number,
): Stencil {
  const weights = fromBehind ? [-1, 1, 0] : [0, -1, 1];
  return scaleStencil(axis.dx ? outerProduct([1], weights) : outerProduct(weights, [1]), 1 / spacing);
}

/** The weights of a triangular mean along one axis. It damps every wave and turns none over. */
export function triangleWeights(reach: number): number[] {
  return range(2 * reach + 1).map((i) => (reach + 1 - Math.abs(i - reach)) / (reach + 1) ** 2);
}
