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
