import { range } from "../support/arrays.ts";
import { at } from "./affine_index.ts";
import {
  butterfly,
  type ComplexVector,
  loadComplex,
  multiply,
  smallestFactor,
  splatComplex,
  storeComplex,
} from "./butterfly.ts";
import type { Call } from "./calls.ts";
import type { Program } from "./program.ts";

/** One sweep from a buffer to another. */
export type Pass = (source: number, target: number) => Call;

const LARGEST_WRITTEN_OUT = 13;

/** exp(`sign` · 2πi·j/n) for every j up to n, as a table of pairs. */
export function rootsOfUnity(program: Program, n: number, sign: number): number {
  return program.table(
    range(2 * n + 2).map((i) => (i % 2 ? Math.sin : Math.cos)(sign * 2 * Math.PI * (i >> 1) / n)),
  );
}

/** The fewest radices whose values fit the registers, and then any larger primes. */
function radicesOf(n: number, most: number): number[] {
  if (n === 1) return [];
  const fitting = range(most + 1).filter((radix) => radix > 1 && n % radix === 0).reverse();
  return (fitting.length ? fitting : [smallestFactor(n)])
    .slice(0, 2)
    .map((radix) => [radix, ...radicesOf(n / radix, most)])
    .reduce((best, radices) => radices.length < best.length ? radices : best);
}

/** Stockham passes that transform the middle axis of complex `[outer, n, inner]`, without normalising. */
export function complexPasses(
  program: Program,
  outer: number,
  n: number,
  inner: number,
  sign: number,
): Pass[] {
  const roots = rootsOfUnity(program, n, sign);
  let done = 1;
  return radicesOf(n, program.format.registers >= 32 ? 12 : 5).map((radix) => {
    const span = done;
    const groups = n / (radix * span);
    done *= radix;
    const kernel = program.kernel((k, source, target, table) =>
      k.loop(outer, (line) =>
        k.loop(span, (j) =>
          k.loop(groups, (group) =>
            k.loop(inner, (column) => {
              const from = at([at([line, n], [group, span], j), inner], column);
              const fromStep = inner * n / radix;
              const to = at([at([line, n], [group, span * radix], j), inner], column);
              const toStep = inner * span;
              if (radix <= LARGEST_WRITTEN_OUT) {
                const values = range(radix).map((t) => {
                  const value = loadComplex(k, source, at(from, t * fromStep));
                  return t === 0 || span === 1
                    ? value
                    : multiply(k, value, splatComplex(k, table, at([j, t * groups])));
                });
                return butterfly(k, values, sign).forEach((value, t) =>
                  storeComplex(k, target, at(to, t * toStep), value)
                );
              }
              // A large prime: each output is a polynomial in one root, summed by Horner's rule.
              k.loop(radix, (t) => {
                const root = splatComplex(k, table, at([at(j, [t, span]), groups]));
                const sum: ComplexVector = [k.constant(0), k.constant(0)];
                k.loop(radix, (fromEnd) => {
                  const value = loadComplex(
                    k,
                    source,
                    at(from, (radix - 1) * fromStep, [fromEnd, -fromStep]),
                  );
                  multiply(k, sum, root).forEach((part, i) => k.set(sum[i], k.add(part, value[i])));
                });
                storeComplex(k, target, at(to, [t, toStep]), sum);
              });
            }))))
    );
    return (source, target) => kernel(source, target, roots);
  });
}
