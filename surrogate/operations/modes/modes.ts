// The lowest Fourier modes of real fields, as a list: `[channel][real or imaginary part][y mode][x mode]`. With
// θ = 2π (kx · x / points + ky · y / rows), a field's mode is c = mean(u · exp(−iθ)), and u = Re Σ w · c · exp(iθ).
// The weight w is 1 where kx = 0, and elsewhere 2, which stands in for the mirror image at −kx.
import { range } from "../../../runtime/support/arrays.ts";
import { whole } from "../../../runtime/support/rules.ts";
import { type Shape, ShapeError } from "../operation.ts";

export interface Modes {
  /** kx runs from 0 to one less than this. */
  modes: number;
  /** How many ky there are, in the order 0, 1, 2, …, −2, −1. It is 1 in 1D. */
  modesY: number;
}

export const MODES_SETTINGS = { modes: whole(1, 32768), modesY: whole(1, 65536) };

type Grid = Pick<Shape, "points" | "rows">;

/** The modes with |kx| and |ky| below `count`, as far as a grid resolves them. */
export function lowestModes({ points, rows }: Grid, count = Infinity): Modes {
  return {
    modes: Math.min(count, Math.ceil(points / 2)),
    modesY: 2 * Math.min(count, Math.ceil(rows / 2)) - 1,
  };
}

/** Complex numbers for each channel. */
export function modeCount({ modes, modesY }: Modes): number {
  return modes * modesY;
}

/** The ky of each y mode. */
export function wavesAlongY({ modesY }: Modes): number[] {
  return range(modesY).map((j) => j < modesY / 2 ? j : j - modesY);
}

/** How many channels' modes a list holds. */
export function channelsIn(length: number, modes: Modes): number {
  const channels = length / (2 * modeCount(modes));
  if (Number.isInteger(channels)) return channels;
  throw new ShapeError(
    `a list of ${length} numbers is read as ${
      modeCount(modes)
    } modes a channel. Give it two numbers for each`,
  );
}

export function checkResolved({ modes, modesY }: Modes, { points, rows }: Grid): void {
  if (modes <= Math.ceil(points / 2) && modesY <= rows) return;
  throw new ShapeError(
    `its grid does not resolve ${Math.max(modes, modesY >> 1)} modes. Use fewer, or more points`,
  );
}

/** One channel's map from a grid to its modes, one axis after the other. Its transpose leads back to the grid. */
export interface TransformMatrices {
  /** `[(part, kx), x]`, which takes each row to `[part, kx]`. */
  alongX: Float32Array;
  /** `[(part, y mode), (y, part)]`, for each kx. In 1D it is the identity. */
  alongY: Float32Array;
}

/** The matrices of `toModes`, or those whose transposes are `fromModes`. They differ only in each mode's weight. */
export function transformMatrices(
  op: "toModes" | "fromModes",
  { modes, modesY, stride = 1 }: Modes & { stride?: number },
  { points, rows }: Grid,
): TransformMatrices {
  const samples = points / stride * Math.ceil(rows / stride);
  const weightOf = (kx: number): number => op === "toModes" ? 1 / samples : kx === 0 ? 1 : 2;
  const alongX = new Float32Array(2 * modes * points);
  for (const kx of range(modes)) {
    for (let x = 0; x < points; x += stride) {
      const angle = 2 * Math.PI * (kx * x % points) / points;
      alongX[kx * points + x] = weightOf(kx) * Math.cos(angle);
      alongX[(modes + kx) * points + x] = -weightOf(kx) * Math.sin(angle);
    }
  }
  const alongY = new Float32Array(4 * modesY * rows);
  for (const [j, ky] of wavesAlongY({ modes, modesY }).entries()) {
    for (let y = 0; y < rows; y += stride) {
      const angle = 2 * Math.PI * (ky * y % rows) / rows;
      alongY.set([Math.cos(angle), Math.sin(angle)], 2 * (j * rows + y));
      alongY.set([-Math.sin(angle), Math.cos(angle)], 2 * ((modesY + j) * rows + y));
    }
  }
  return { alongX, alongY };
}
