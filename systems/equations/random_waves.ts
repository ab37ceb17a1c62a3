import { maxAbs } from "../../runtime/support/arrays.ts";
import type { Random } from "../../runtime/support/random.ts";

/**
 * One field: a Fourier series with standard normal coefficients, scaled so that its largest |value| is `peak`.
 * Modes run from 0 to `highest` in 1D, and from −`highest` to `highest` along both axes in 2D.
 */
export function randomWaves(
  random: Random,
  dims: number,
  points: number,
  highest: number,
  peak: number,
): Float64Array {
  const rows = dims === 1 ? 1 : points;
  const reachY = dims === 1 ? 0 : highest;
  const cosines = Float64Array.from({ length: points }, (_, i) => Math.cos(2 * Math.PI * i / points));
  const sines = Float64Array.from({ length: points }, (_, i) => Math.sin(2 * Math.PI * i / points));
  const phase = (mode: number, i: number) => ((mode * i) % points + points) % points;
  const field = new Float64Array(rows * points);
  for (let modeY = -reachY; modeY <= reachY; modeY++) {
    // Summing along x first keeps the cost at one pass over the field for each mode along y.
    const real = new Float64Array(points);
    const imaginary = new Float64Array(points);
    for (let modeX = -reachY; modeX <= highest; modeX++) {
      const a = random.normal();
      const b = random.normal();
      for (let x = 0; x < points; x++) {
        const i = phase(modeX, x);
        real[x] += a * sines[i] + b * cosines[i];
        imaginary[x] += a * cosines[i] - b * sines[i];
      }
    }
    for (let y = 0; y < rows; y++) {
      const cosine = cosines[phase(modeY, y)];
      const sine = sines[phase(modeY, y)];
      for (let x = 0; x < points; x++) field[y * points + x] += real[x] * cosine + imaginary[x] * sine;
    }
  }
  const scale = peak / maxAbs(field);
  for (let i = 0; i < field.length; i++) field[i] *= scale;
  return field;
}

/** The paper's Burgers states: waves up to mode 4 with a peak of 2, on a uniform offset, for each velocity. */
export function burgersState(random: Random, dims: number, points: number): Float64Array {
  const size = points ** dims;
  const state = new Float64Array(dims * size);
  for (let field = 0; field < dims; field++) {
    const waves = randomWaves(random, dims, points, 4, 2);
    const offset = random.uniform(-1, 1);
    for (let i = 0; i < size; i++) state[field * size + i] = waves[i] + offset;
  }
  return state;
}
