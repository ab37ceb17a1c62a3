// The functions that exponential schemes are made of: φ₀(z) = eᶻ, and φₖ₊₁(z) = (φₖ(z) − 1/k!) / z.
// As a series, φₖ(z) = Σ zʲ / (j + k)!.
import { range } from "../../runtime/support/arrays.ts";
import { type Complex, exponential, over, plus, polynomial, scaled, times } from "./complex.ts";

/** A square matrix, by rows. */
export type Matrix = Complex[][];

/** φ₀ to φ₃ of a matrix Z, and of Z/2. */
export interface PhiFunctions {
  whole: Matrix[];
  half: Matrix[];
}

const factorial = (n: number): number => n < 2 ? 1 : n * factorial(n - 1);

/** The series of φ₃, which reaches full precision for |z| ≤ 1. */
const SERIES = range(18).map((j) => 1 / factorial(j + 3));

export function phiFunctions(z: Matrix): PhiFunctions {
  if (z.length > 1) return ofMatrix(z);
  const ofEntry = (fraction: number) => ofNumber(scaled(z[0][0], fraction)).map((value) => [[value]]);
  return { whole: ofEntry(1), half: ofEntry(1 / 2) };
}

function ofNumber(z: Complex): Complex[] {
  const phi0 = exponential(z);
  if (z[0] ** 2 + z[1] ** 2 > 1) {
    const phi1 = over(plus(phi0, [-1, 0]), z);
    const phi2 = over(plus(phi1, [-1, 0]), z);
    const phi3 = over(plus(phi2, [-1 / 2, 0]), z);
    return [phi0, phi1, phi2, phi3];
  }
  // Near zero those differences cancel, so the recurrence runs the other way.
  const phi3 = polynomial(z, SERIES);
  const phi2 = plus(times(z, phi3), [1 / 2, 0]);
  const phi1 = plus(times(z, phi2), [1, 0]);
  return [phi0, phi1, phi2, phi3];
}

/**
 * Halves Z until the series holds, and then doubles back. Unlike a formula in eigenvalues, this also serves a
 * matrix without a full set of eigenvectors, as the wave equation's is at mode 0.
 */
function ofMatrix(z: Matrix): PhiFunctions {
  const identity = z.map((row, i) => row.map((_, j): Complex => [Number(i === j), 0]));
  const norm = Math.max(...z.map((row) => row.reduce((total, entry) => total + Math.hypot(...entry), 0)));
  const halvings = Math.max(1, Math.ceil(Math.log2(norm)));
  const small = weightedSum([2 ** -halvings, z]);
  const hornerStep = (inner: Matrix, constant: number) =>
    weightedSum([1, product(small, inner)], [constant, identity]);

  let phi3 = SERIES.reduceRight(hornerStep, weightedSum([0, identity]));
  let phi2 = hornerStep(phi3, 1 / 2);
  let phi1 = hornerStep(phi2, 1);
  // Carrying e^Z − I, and not e^Z, keeps a slow field's digits beside a stiff field's.
  let change = product(small, phi1);
  const current = () => [weightedSum([1, identity], [1, change]), phi1, phi2, phi3];
  const double = () => {
    phi3 = weightedSum([1 / 8, product(change, phi3)], [1 / 4, phi3], [1 / 8, phi2], [1 / 16, phi1]);
    phi2 = weightedSum([1 / 4, product(change, phi2)], [1 / 2, phi2], [1 / 4, phi1]);
    phi1 = weightedSum([1 / 2, product(change, phi1)], [1, phi1]);
    change = weightedSum([1, product(change, change)], [2, change]);
  };
  for (let i = 1; i < halvings; i++) double();
  const half = current();
  double();
  return { whole: current(), half };
}

function product(a: Matrix, b: Matrix): Matrix {
  return a.map((row) =>
    row.map((_, j) => row.reduce<Complex>((sum, entry, i) => plus(sum, times(entry, b[i][j])), [0, 0]))
  );
}

function weightedSum(...terms: [factor: number, matrix: Matrix][]): Matrix {
  return terms[0][1].map((row, i) =>
    row.map((_, j) =>
      terms.reduce<Complex>((sum, [factor, matrix]) => plus(sum, scaled(matrix[i][j], factor)), [0, 0])
    )
  );
}
