import { range } from "../support/arrays.ts";
import { at, type Index, type IndexLike } from "./affine_index.ts";
import type { Builder, Vector } from "./builder.ts";

/** Every lane gets the sum over its group of `size` neighbouring lanes. */
export function sumWithin(k: Builder, value: Vector, size: number = k.lanes): Vector {
  for (let bit = 1; bit < size; bit *= 2) value = k.add(value, k.shuffle(value, value, (lane) => lane ^ bit));
  return value;
}

/** Lane i gets the sum of all lanes of `values[i]`, in about three operations a value. */
export function sumEach(k: Builder, values: Vector[]): Vector {
  for (let bit = 1; bit < k.lanes; bit *= 2) {
    const merged: Vector[] = [];
    for (let i = 0; i < values.length; i += 2) {
      const a = values[i];
      const b = values[i + 1] ?? a;
      const second = a === b ? 0 : k.lanes;
      const pick = (flip: number) => k.shuffle(a, b, (lane) => (lane ^ flip) + (lane & bit ? second : 0));
      merged.push(k.add(pick(0), pick(bit)));
    }
    values = merged;
  }
  return values[0];
}

/** Two sums over `count` neighbouring vectors. Each is kept in two halves, so that its additions can overlap. */
export function sumPair(k: Builder, count: number, add: (offset: Index, totals: Vector[]) => void): Vector[] {
  const halves = range(count % 2 ? 1 : 2).map(() => [k.constant(0), k.constant(0)]);
  k.loop(
    count / halves.length,
    (i) => halves.forEach((totals, j) => add(at([at([i, halves.length], j), k.lanes]), totals)),
  );
  return [0, 1].map((i) => halves.map((totals) => totals[i]).reduce(k.add));
}

/** Adds the sum over all lanes of a vector to one number. */
export function addLanesTo(k: Builder, target: IndexLike, value: Vector): void {
  k.storeFirst(target, k.add(k.splat(target), sumWithin(k, value)));
}

/** Adds the sums over all lanes of two vectors to two neighbouring numbers. */
export function addPair(k: Builder, target: IndexLike, pair: Vector[]): void {
  const sums = sumEach(k, pair);
  [sums, k.shuffle(sums, sums, (lane) => lane ^ 1)].forEach((sum, i) => {
    k.storeFirst(at(target, i), k.add(k.splat(at(target, i)), sum));
  });
}
