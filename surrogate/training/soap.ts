import type { Trainer } from "../engines/engine.ts";

/** How much of the curvature so far is kept at each refresh. */
const MEMORY = 0.5;

/**
 * Jacobi sweeps that bring a symmetric matrix towards diagonal form: `rotated` = Jᵀ·matrix·J. Each rotation is
 * the smaller of the two possible, so every direction keeps its place, and with it Adam's second moment.
 */
export function diagonalise(
  matrix: Float32Array,
  sweeps: number,
): { rotation: Float32Array; rotated: Float32Array } {
  const n = Math.sqrt(matrix.length);
  const a = Float64Array.from(matrix);
  const transposed = new Float64Array(n * n);
  for (let i = 0; i < n; i++) transposed[i * n + i] = 1;
  for (let sweep = 0; sweep < sweeps; sweep++) {
    for (let p = 0; p < n; p++) {
      for (let q = p + 1; q < n; q++) {
        const pp = a[p * n + p];
        const qq = a[q * n + q];
        const pq = a[p * n + q];
        if (!(pq * pq > 1e-4 * pp * qq) || pq === 0) continue;
        const ratio = (qq - pp) / (2 * pq);
        const tangent = (ratio < 0 ? -1 : 1) / (Math.abs(ratio) + Math.sqrt(ratio * ratio + 1));
        const cosine = 1 / Math.sqrt(tangent * tangent + 1);
        const sine = tangent * cosine;
        for (let i = 0; i < n; i++) {
          const first = a[p * n + i];
          const second = a[q * n + i];
          const u = transposed[p * n + i];
          const v = transposed[q * n + i];
          a[p * n + i] = a[i * n + p] = cosine * first - sine * second;
          a[q * n + i] = a[i * n + q] = sine * first + cosine * second;
          transposed[p * n + i] = cosine * u - sine * v;
          transposed[q * n + i] = sine * u + cosine * v;
        }
        a[p * n + p] = pp - tangent * pq;
        a[q * n + q] = qq + tangent * pq;
        a[p * n + q] = a[q * n + p] = 0;
      }
    }
  }
  const rotation = new Float32Array(n * n);
  for (let i = 0; i < n * n; i++) rotation[i] = transposed[i % n * n + Math.floor(i / n)];
  return { rotation, rotated: Float32Array.from(a) };
}

/** Turns SOAP's bases towards the eigenvectors of the curvature. They move slowly, so one sweep keeps up. */
export async function refreshBases(trainer: Trainer, first: boolean): Promise<void> {
  trainer.rotate((await trainer.curvature()).map((matrix) => {
    const { rotation, rotated } = diagonalise(matrix, first ? 4 : 1);
    return { rotation, curvature: rotated.map((value) => MEMORY * value) };
  }));
}
