import { at, type IndexLike } from "../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../runtime/kernels/builder.ts";
import { range } from "../runtime/support/arrays.ts";

/** Some places in an array, with the means to read and write there: whole vectors, or single numbers. */
export interface ArrayPart {
  places: IndexLike[];
  load(address: IndexLike): Vector;
  store(address: IndexLike, value: Vector): void;
}

/** Visits an array of any length a few vectors at a time, and then the numbers that are left over one by one. */
export function coverArray(k: Builder, length: number, visit: (part: ArrayPart) => void): void {
  const vectors = Math.floor(length / k.lanes);
  if (vectors > 0) {
    k.blocks(vectors, Math.floor(k.registers / 4), (first, count) => {
      const places = range(count).map((i) => at([first, k.lanes], i * k.lanes));
      visit({ places, load: k.load.bind(k), store: k.store.bind(k) });
    });
  }
  k.loop(length % k.lanes, (i) => {
    visit({ places: [at(vectors * k.lanes, i)], load: k.splat.bind(k), store: k.storeFirst.bind(k) });
  });
}

/** Copies an array to each of the targets. */
export function copyArray(k: Builder, length: number, source: IndexLike, ...targets: IndexLike[]): void {
  coverArray(k, length, ({ places, load, store }) => {
    for (const place of places) {
      const value = load(at(source, place));
      for (const target of targets) store(at(target, place), value);
    }
  });
}
