import { range } from "../../runtime/support/arrays.ts";
import type { Trainer } from "../engines/engine.ts";
import { type Network, tensorsOf } from "../networks/network.ts";
import { kernelAxes, type Optimizer } from "./optimizer.ts";

/** How much of the curvature so far is kept at each refresh. */
const CURVATURE_KEPT = 0.5;
/** A pair of directions whose squared correlation is below this is left alone. */
const NEGLIGIBLE = 1e-4;

/** Turning a basis takes time with the cube of its axis, so beyond this length Adam gets further in the same time. */
const LONGEST_AXIS = 256;

/** SOAP, unless the network is too wide for it. */
export function optimizerFor(network: Network): Optimizer["kind"] {
  const axes = tensorsOf(network).flatMap((tensor) => kernelAxes(tensor) ?? []);
  return axes.some((length) => length > LONGEST_AXIS) ? "adam" : "soap";
}

/** Turns SOAP's bases towards the eigenvectors of the curvature. They move slowly, so one sweep keeps up. */
export function refreshBases(trainer: Trainer, isFirst: boolean): Promise<void> {
  return trainer.turnBases((curvature) => {
    const { rotation, rotated } = diagonalise(curvature, isFirst ? 4 : 1);
    return { rotation, curvature: rotated.map((value) => CURVATURE_KEPT * value) };
  });
}

/**
 * Jacobi sweeps that bring a symmetric matrix A towards diagonal form: `rotated` = Jᵀ A J. Each rotation is the
 * smaller of the two possible, so every direction keeps its place, and with it Adam's second moment.
 */
export function diagonalise(
  matrix: Float32Array,
  sweeps: number,
): { rotation: Float32Array; rotated: Float32Array } {
  const n = Math.sqrt(matrix.length);
  const A = range(n).map((row) => new Float64Array(matrix.subarray(row * n, (row + 1) * n)));
  const columnsOfJ = range(n).map((column) => new Float64Array(n).fill(1, column, column + 1));
  for (let sweep = 0; sweep < sweeps; sweep++) {
    for (let p = 0; p < n; p++) {
      for (let q = p + 1; q < n; q++) clearPair(A, columnsOfJ, p, q);
    }
  }
  const rotation = new Float32Array(n * n);
  const rotated = new Float32Array(n * n);
  for (let row = 0; row < n; row++) {
    rotated.set(A[row], row * n);
    for (let column = 0; column < n; column++) rotation[row * n + column] = columnsOfJ[column][row];
  }
  return { rotation, rotated };
}

/** Rotates directions p and q by the angle θ that makes A[p][q] zero: cot 2θ = (A[q][q] − A[p][p]) / 2 A[p][q]. */
function clearPair(A: Float64Array[], columnsOfJ: Float64Array[], p: number, q: number): void {
  const pp = A[p][p];
  const qq = A[q][q];
  const pq = A[p][q];
  if (!(pq * pq > NEGLIGIBLE * pp * qq) || pq === 0) return;
  const cotTwoTheta = (qq - pp) / (2 * pq);
  const tan = (cotTwoTheta < 0 ? -1 : 1) / (Math.abs(cotTwoTheta) + Math.sqrt(cotTwoTheta * cotTwoTheta + 1));
  const cos = 1 / Math.sqrt(tan * tan + 1);
  const sin = tan * cos;

  rotatePair(columnsOfJ[p], columnsOfJ[q], cos, sin);
  rotatePair(A[p], A[q], cos, sin);
  // A stays symmetric, so its columns p and q are its new rows, apart from where they cross.
  for (let i = 0; i < A.length; i++) {
    A[i][p] = A[p][i];
    A[i][q] = A[q][i];
  }
  A[p][p] = pp - tan * pq;
  A[q][q] = qq + tan * pq;
  A[p][q] = A[q][p] = 0;
}

/** (x, y) ← (cos·x − sin·y, sin·x + cos·y). */
function rotatePair(x: Float64Array, y: Float64Array, cos: number, sin: number): void {
  for (let i = 0; i < x.length; i++) {
    const before = x[i];
    x[i] = cos * before - sin * y[i];
    y[i] = sin * before + cos * y[i];
  }
}
