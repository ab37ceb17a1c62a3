import { maxAbs, memoised, sum } from "../../runtime/support/arrays.ts";
import type { Random } from "../../runtime/support/random.ts";
import { fourierTransform } from "../fourier.ts";
import { type Grid, gridSize, rowsOf } from "../grid.ts";

/** One wave at `count` points. Training data draws a great many states from the same few. */
const waveOf = memoised((mode: number, count: number) => {
  const angles = Float64Array.from(
    { length: count },
    (_, i) => 2 * Math.PI * (((mode * i) % count + count) % count) / count,
  );
  return { cosines: angles.map(Math.cos), sines: angles.map(Math.sin) };
});

/**
 * One field: a Fourier series with standard normal coefficients, scaled so that its largest |value| is `peak`.
 * Modes run from 0 to `highest` in 1D, and from −`highest` to `highest` along both axes in 2D.
 */
export function randomWaves(
  random: Random,
  grid: Grid,
  highest: number,
  peak: number,
): Float64Array {
  const { dims, points } = grid;
  const rows = rowsOf(grid);
  const reachY = dims === 1 ? 0 : highest;
  const field = new Float64Array(rows * points);
  for (let modeY = -reachY; modeY <= reachY; modeY++) {
    // Summing along x first keeps the cost at one pass over the field for each mode along y.
    const real = new Float64Array(points);
    const imaginary = new Float64Array(points);
    for (let modeX = -reachY; modeX <= highest; modeX++) {
      const a = random.normal();
      const b = random.normal();
      const { cosines, sines } = waveOf(modeX, points);
      for (let x = 0; x < points; x++) {
        real[x] += a * sines[x] + b * cosines[x];
        imaginary[x] += a * cosines[x] - b * sines[x];
      }
    }
    const alongY = waveOf(modeY, rows);
    for (let y = 0; y < rows; y++) {
      const cosine = alongY.cosines[y];
      const sine = alongY.sines[y];
      for (let x = 0; x < points; x++) field[y * points + x] += real[x] * cosine + imaginary[x] * sine;
    }
  }
  const scale = peak / maxAbs(field);
  for (let i = 0; i < field.length; i++) field[i] *= scale;
  return field;
}

/** The paper's Burgers states: waves up to mode 4 with a peak of 2, on a uniform offset, for each velocity. */
export function burgersState(random: Random, grid: Grid): Float64Array {
  const { dims } = grid;
  const size = gridSize(grid);
  const state = new Float64Array(dims * size);
  for (let field = 0; field < dims; field++) {
    const waves = randomWaves(random, grid, 4, 2);
    const offset = random.uniform(-1, 1);
    for (let i = 0; i < size; i++) state[field * size + i] = waves[i] + offset;
  }
  return state;
}

/**
 * A 2D Gaussian random field with a mean of zero and the given root mean square. `size` says how large a Fourier mode
 * is, by its distance from the origin in whole waves over the domain. The grid's highest modes are left out.
 */
export function gaussianField(
  random: Random,
  { points, pointsY }: Record<string, number>,
  size: (mode: number) => number,
  rms: number,
): Float64Array {
  const real = new Float64Array(pointsY * points);
  const imaginary = new Float64Array(real.length);
  for (let i = 1; i < real.length; i++) {
    const [x, y] = [i % points, Math.floor(i / points)];
    if (2 * x === points || 2 * y === pointsY) continue;
    const scale = size(Math.hypot(Math.min(x, points - x), Math.min(y, pointsY - y)));
    real[i] = scale * random.normal();
    imaginary[i] = scale * random.normal();
  }
  fourierTransform(real, imaginary, [pointsY, points], true);
  const factor = rms / Math.sqrt(sum(real.map((value) => value * value)) / real.length);
  return real.map((value) => factor * value);
}
