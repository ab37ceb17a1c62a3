// Puts a truth on the coarser grid of its prediction, in the way that the prediction's own start was put there.
import { type FloatArray, range } from "../../runtime/support/arrays.ts";
import { distance, norm } from "../../suites/data_checks/trajectory_data.ts";
import { fourierTransform, modesOf, resample } from "../../systems/fourier.ts";

export interface Grids {
  dims: number;
  /** Points along each axis. */
  from: number;
  to: number;
}

export interface Coarsening {
  /** Follows "by". */
  method: string;
  /** Takes any number of fields, one after another. */
  apply(values: FloatArray): Float64Array;
}

/** Float32 data differ by less than this share of their size when they are the same. */
const ROUNDING = 1e-5;

/** The usual way, which is also how ground truth is put on its grid. */
export function pointValues(grids: Grids): Coarsening {
  return { method: "taking its values at those points", apply: alongEachAxis(grids, sampler(grids, 0)) };
}

/** `pointValues`, unless another way turns `fine` into `coarse` far more nearly. */
export function chooseCoarsening(grids: Grids, fine: FloatArray, coarse: FloatArray): Coarsening {
  const { dims, from, to } = grids;
  const ratio = from / to;
  const blockMeans = (line: Float64Array) =>
    Float64Array.from(
      range(to),
      (i) => line.subarray(i * ratio, (i + 1) * ratio).reduce((a, b) => a + b) / ratio,
    );
  const others: Coarsening[] = [
    { method: "cutting off its short waves", apply: (values) => resample(values, dims, from, to) },
    {
      method: "taking its values at the centres of the wider cells",
      apply: alongEachAxis(grids, sampler(grids, (ratio - 1) / 2)),
    },
    ...Number.isInteger(ratio)
      ? [{ method: "averaging over cells", apply: alongEachAxis(grids, blockMeans) }]
      : [],
  ];
  const usual = pointValues(grids);
  const errorOf = ({ apply }: Coarsening) => distance(apply(fine), coarse) + ROUNDING * norm(coarse);
  const [best] = others.toSorted((a, b) => errorOf(a) - errorOf(b));
  return errorOf(best) < 0.3 * errorOf(usual) ? best : usual;
}

type OfLine = (line: Float64Array) => Float64Array;

/** A periodic line's values at the coarse points, the first of which lies `offset` fine steps along. */
function sampler({ from, to }: Grids, offset: number): OfLine {
  if (from % to === 0 && Number.isInteger(offset)) {
    return (line) => Float64Array.from(range(to), (i) => line[offset + i * from / to]);
  }
  const modes = modesOf(from);
  return (line) => {
    const re = line.slice();
    const im = new Float64Array(from);
    fourierTransform(re, im, [from]);
    // At the coarse points, each short wave equals the long one onto which it is folded.
    const foldedRe = new Float64Array(to);
    const foldedIm = new Float64Array(to);
    for (const { mode, share } of modes) {
      const source = (mode + from) % from;
      const target = (mode % to + to) % to;
      const angle = 2 * Math.PI * mode * offset / from;
      const weight = share * to / from;
      foldedRe[target] += weight * (re[source] * Math.cos(angle) - im[source] * Math.sin(angle));
      foldedIm[target] += weight * (re[source] * Math.sin(angle) + im[source] * Math.cos(angle));
    }
    fourierTransform(foldedRe, foldedIm, [to], true);
    return foldedRe;
  };
}

function alongEachAxis({ dims, from, to }: Grids, ofLine: OfLine): Coarsening["apply"] {
  /** Shrinks the axis whose neighbours lie `stride` apart. */
  const shrink = (values: FloatArray, stride: number): Float64Array => {
    const result = new Float64Array(values.length / from * to);
    const line = new Float64Array(from);
    for (let block = 0; block < values.length / (from * stride); block++) {
      for (let column = 0; column < stride; column++) {
        for (let i = 0; i < from; i++) line[i] = values[(block * from + i) * stride + column];
        ofLine(line).forEach((value, i) => result[(block * to + i) * stride + column] = value);
      }
    }
    return result;
  };
  return (values) => dims === 1 ? shrink(values, 1) : shrink(shrink(values, 1), to);
}
