// Puts trajectories on a coarser grid: a truth on that of its prediction, or training data on that of the system.
import { type FloatArray, range, sum } from "../../runtime/support/arrays.ts";
import { distance, norm } from "./trajectory_data.ts";
import { fourierTransform, modesOf, resampleGrid } from "../../systems/fourier.ts";

/** Each is `[(y,) x]`. */
export interface Grids {
  from: number[];
  to: number[];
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
  return {
    method: "taking its values at those points",
    apply: alongEachAxis(grids, (from, to) => sampler(from, to, 0)),
  };
}

/** `pointValues`, unless another way turns `fine` into `coarse` far more nearly. */
export function chooseCoarsening(grids: Grids, fine: FloatArray, coarse: FloatArray): Coarsening {
  const { from, to } = grids;
  const others: Coarsening[] = [
    { method: "cutting off its short waves", apply: (values) => resampleGrid(values, from, to) },
    {
      method: "taking its values at the centres of the wider cells",
      apply: alongEachAxis(grids, (from, to) => sampler(from, to, (from / to - 1) / 2)),
    },
  ];
  if (from.every((points, axis) => points % to[axis] === 0)) {
    others.push({ method: "averaging over cells", apply: alongEachAxis(grids, cellMeans) });
  }
  const usual = pointValues(grids);
  const errorOf = ({ apply }: Coarsening) => distance(apply(fine), coarse) + ROUNDING * norm(coarse);
  const [best] = others.toSorted((a, b) => errorOf(a) - errorOf(b));
  return errorOf(best) < 0.3 * errorOf(usual) ? best : usual;
}

type OfLine = (line: Float64Array) => Float64Array;

function cellMeans(from: number, to: number): OfLine {
  const width = from / to;
  return (line) =>
    Float64Array.from(range(to), (i) => sum(line.subarray(i * width, (i + 1) * width)) / width);
}

/** A periodic line's values at the coarse points, the first of which lies `offset` fine steps along. */
function sampler(from: number, to: number, offset: number): OfLine {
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

function alongEachAxis(grids: Grids, coarsener: (from: number, to: number) => OfLine): Coarsening["apply"] {
  /** Shrinks one axis, whose neighbours lie `stride` apart. */
  const shrinker = (axis: number, stride: number) => {
    const from = grids.from.at(axis)!;
    const to = grids.to.at(axis)!;
    const ofLine = coarsener(from, to);
    const line = new Float64Array(from);
    return (values: FloatArray): Float64Array => {
      const result = new Float64Array(values.length / from * to);
      for (let block = 0; block < values.length / (from * stride); block++) {
        for (let column = 0; column < stride; column++) {
          for (let i = 0; i < from; i++) line[i] = values[(block * from + i) * stride + column];
          ofLine(line).forEach((value, i) => result[(block * to + i) * stride + column] = value);
        }
      }
      return result;
    };
  };
  const alongX = shrinker(-1, 1);
  if (grids.from.length === 1) return alongX;
  const alongY = shrinker(0, grids.to[1]);
  return (values) => alongY(alongX(values));
}
