import { at, type Index, type IndexLike } from "./affine_index.ts";
import type { Builder } from "./builder.ts";
import { type ComplexVector, loadComplex, multiply, splatComplex, storeComplex } from "./butterfly.ts";
import type { Call } from "./calls.ts";
import { complexPasses, type Pass, rootsOfUnity } from "./fft_passes.ts";
import type { Program } from "./program.ts";

/** Between a real field `[y, x]` and its half spectrum `[y, 0 … points/2]`, in every lane, without normalising. */
export interface RealFft {
  /** Complex values in a half spectrum. */
  modes: number;
  /** Numbers that each of the two scratch buffers needs. */
  scratchSize: number;
  forward(field: number, spectrum: number, scratch: number[]): Call[];
  inverse(spectrum: number, field: number, scratch: number[]): Call[];
}

function chained(passes: Pass[]): RealFft["forward"] {
  return (source, target, scratch) =>
    passes.map((pass, i) =>
      pass(i ? scratch[(i - 1) % 2] : source, i === passes.length - 1 ? target : scratch[i % 2])
    );
}

export function realFft(program: Program, dims: number, points: number): RealFft {
  const rows = dims === 1 ? 1 : points;
  const half = points >> 1;
  const width = half + 1;
  const even = points % 2 === 0;
  // An even row is read as half as many complex numbers, whose transform is then untangled.
  const length = even ? half : points;
  const { lanes } = program.format;
  const rowPass = (
    sourceRow: number,
    targetRow: number,
    sign: number,
    write: (k: Builder, source: Index, target: Index, roots: Index) => void,
  ): Pass => {
    const roots = rootsOfUnity(program, points, sign);
    const kernel = program.kernel((k, source, target, table) =>
      k.loop(
        rows,
        (row) => write(k, at(source, [row, sourceRow * lanes]), at(target, [row, targetRow * lanes]), table),
      )
    );
    return (source, target) => kernel(source, target, roots);
  };

  /** Modes j and half − j mix with each other, in the same way in both directions. */
  const untangle =
    (sign: number, scale: number) => (k: Builder, source: Index, target: Index, roots: Index) => {
      const [first] = loadComplex(k, source, 0);
      const zero = k.constant(0);
      const second = sign < 0 ? loadComplex(k, source, 0)[1] : loadComplex(k, source, half)[0];
      if (sign > 0) storeComplex(k, target, 0, [k.add(first, second), k.sub(first, second)]);
      else {
        storeComplex(k, target, 0, [k.add(first, second), zero]);
        storeComplex(k, target, half, [k.sub(first, second), zero]);
      }
      k.loop(half >> 1, (i) => {
        const low = at(i, 1);
        const high = at(half - 1, [i, -1]);
        const a = loadComplex(k, source, low);
        const b = loadComplex(k, source, high);
        const sum = [k.add(a[0], b[0]), k.sub(a[1], b[1])];
        const [re, im] = multiply(k, [k.sub(a[0], b[0]), k.add(a[1], b[1])], splatComplex(k, roots, low));
        const pair = sign > 0
          ? [[k.sub(sum[0], im), k.add(sum[1], re)], [k.add(sum[0], im), k.sub(re, sum[1])]]
          : [[k.add(sum[0], im), k.sub(sum[1], re)], [k.sub(sum[0], im), k.sub(k.sub(zero, re), sum[1])]];
        const store = (mode: IndexLike, parts: typeof sum) =>
          storeComplex(
            k,
            target,
            mode,
            parts.map((part) => scale === 1 ? part : k.mul(k.constant(scale), part)) as ComplexVector,
          );
        store(low, pair[0]);
        store(high, pair[1]);
      });
    };

  const forwardRows = even
    ? [...complexPasses(program, rows, length, 1, -1), rowPass(points, 2 * width, -1, untangle(-1, 0.5))]
    : [
      rowPass(
        points,
        2 * points,
        0,
        (k, source, target) =>
          k.loop(points, (x) => storeComplex(k, target, x, [k.load(at(source, [x, lanes])), k.constant(0)])),
      ),
      ...complexPasses(program, rows, length, 1, -1),
      rowPass(
        2 * points,
        2 * width,
        0,
        (k, source, target) => k.loop(width, (x) => storeComplex(k, target, x, loadComplex(k, source, x))),
      ),
    ];
  const inverseRows = even
    ? [rowPass(2 * width, points, 1, untangle(1, 1)), ...complexPasses(program, rows, length, 1, 1)]
    : [
      rowPass(2 * width, 2 * points, 0, (k, source, target) =>
        k.loop(width, (x) => {
          const [re, im] = loadComplex(k, source, x);
          // Mode 0's mirror image falls on the next row's mode 0, which is written after it.
          storeComplex(k, target, at(points, [x, -1]), [re, k.sub(k.constant(0), im)]);
          storeComplex(k, target, x, [re, im]);
        })),
      ...complexPasses(program, rows, length, 1, 1),
      rowPass(
        2 * points,
        points,
        0,
        (k, source, target) =>
          k.loop(points, (x) => k.store(at(target, [x, lanes]), loadComplex(k, source, x)[0])),
      ),
    ];
  return {
    modes: rows * width,
    scratchSize: 2 * (rows * Math.max(length, width) + 1) * lanes,
    forward: chained([...forwardRows, ...complexPasses(program, 1, rows, width, -1)]),
    inverse: chained([...complexPasses(program, 1, rows, width, 1), ...inverseRows]),
  };
}
