import { range } from "../runtime/support/arrays.ts";
import { type Complex, exponential, over, plus, scaled, times, total } from "./spectral/complex.ts";

const ITERATIONS = 60;

/** The eigenvalues of a small matrix, to the few digits that a stability limit needs. */
export function eigenvalues(matrix: Complex[][]): Complex[] {
  const isZero = ([re, im]: Complex) => re === 0 && im === 0;
  const isUpper = matrix.every((row, i) => row.slice(0, i).every(isZero));
  const isLower = matrix.every((row, i) => row.slice(i + 1).every(isZero));
  if (isUpper || isLower) return matrix.map((row, i) => row[i]);
  return rootsOf(characteristicPolynomial(matrix));
}

/** By Faddeev and LeVerrier's recurrence. The highest power comes first, and its coefficient is 1. */
function characteristicPolynomial(matrix: Complex[][]): Complex[] {
  const indices = range(matrix.length);
  const coefficients: Complex[] = [[1, 0]];
  let power = matrix;
  for (const step of indices) {
    const coefficient = scaled(total(indices.map((i) => power[i][i])), -1 / (step + 1));
    coefficients.push(coefficient);
    const shifted = power.map((row, i) => row.with(i, plus(row[i], coefficient)));
    power = matrix.map((row) =>
      indices.map((j) => total(row.map((value, i) => times(value, shifted[i][j]))))
    );
  }
  return coefficients;
}

/** By Durand and Kerner's iteration, from a circle of about the largest root's size. */
function rootsOf(coefficients: Complex[]): Complex[] {
  const lower = coefficients.slice(1);
  const radius = Math.max(...lower.map((coefficient, i) => Math.hypot(...coefficient) ** (1 / (i + 1))));
  const roots = lower.map((_, i) => scaled(exponential([0, 0.4 + 2 * Math.PI * i / lower.length]), radius));
  for (let iteration = 0; radius > 0 && iteration < ITERATIONS; iteration++) {
    let largestChange = 0;
    roots.forEach((root, i) => {
      const value = coefficients.reduce((sum, coefficient) => plus(times(sum, root), coefficient));
      const gaps = roots.toSpliced(i, 1).map((other) => plus(root, scaled(other, -1)));
      const change = over(value, gaps.reduce(times));
      roots[i] = plus(root, scaled(change, -1));
      largestChange = Math.max(largestChange, Math.hypot(...change));
    });
    if (largestChange < 1e-7 * radius) break;
  }
  return roots;
}
