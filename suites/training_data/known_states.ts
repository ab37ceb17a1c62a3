// Recognises a state among many, also after rounding or when another solver has worked it out.
import { type FloatArray, range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { stateSize, type System } from "../../systems/system.ts";

/** A few sums of a state's values, with random signs. Two sketches lie about as far apart as their states do. */
export interface Sketch {
  sums: Float64Array;
  /** The state's distance from its fields' means. */
  variation: number;
}

const SUMS = 16;

export function sketcherFor(system: System): (state: FloatArray) => Sketch {
  const size = stateSize(system);
  const points = size / system.fields.length;
  const random = new Random(0, "state sketch");
  const signs = Float64Array.from({ length: size }, () => random.below(2) ? 1 : -1);
  return (state) => {
    const sums = new Float64Array(SUMS);
    let squares = 0;
    for (let first = 0; first < size; first += points) {
      let total = 0;
      for (let i = first; i < first + points; i++) {
        const value = state[i];
        sums[i % SUMS] += signs[i] * value;
        total += value;
        squares += value * value;
      }
      squares -= total * total / points;
    }
    return { sums, variation: Math.sqrt(Math.max(0, squares)) };
  };
}

/** One for each case of `[case, field, (y,) x]`. */
export function sketchesOf(states: FloatArray, system: System): Sketch[] {
  const size = stateSize(system);
  const sketchOf = sketcherFor(system);
  return range(states.length / size).map((i) => sketchOf(states.subarray(i * size, (i + 1) * size)));
}

export function distanceBetween(a: Sketch, b: Sketch): number {
  let squares = 0;
  for (let i = 0; i < SUMS; i++) squares += (a.sums[i] - b.sums[i]) ** 2;
  return Math.sqrt(squares);
}

export class KnownStates {
  /** In the order of their first sums, so that a search looks at few of them. */
  readonly #sketches: Sketch[];

  constructor(sketches: Sketch[]) {
    this.#sketches = sketches.toSorted((a, b) => a.sums[0] - b.sums[0]);
  }

  /** Whether any of them lies within `radius` of this state. */
  hasNear(sketch: Sketch, radius: number): boolean {
    const sketches = this.#sketches;
    let first = 0;
    for (let end = sketches.length; first < end;) {
      const middle = (first + end) >> 1;
      if (sketches[middle].sums[0] < sketch.sums[0] - radius) first = middle + 1;
      else end = middle;
    }
    for (let i = first; i < sketches.length && sketches[i].sums[0] <= sketch.sums[0] + radius; i++) {
      const mayBeNear = Math.abs(sketches[i].sums[1] - sketch.sums[1]) <= radius;
      if (mayBeNear && distanceBetween(sketches[i], sketch) <= radius) return true;
    }
    return false;
  }
}
