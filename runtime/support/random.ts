import { digest } from "./digest.ts";

/** Seeded random numbers (sfc32). Streams with different labels are independent of each other. */
export class Random {
  readonly #state: Uint32Array;

  /** For example `new Random(seed, "test state", 17)`. */
  constructor(seed: number, ...labels: (string | number)[]) {
    const words = digest(JSON.stringify([seed, ...labels])).match(/.{8}/g)!;
    this.#state = Uint32Array.from([...words.map((word) => parseInt(word, 16)), 1]);
    for (let i = 0; i < 12; i++) this.uniform();
  }

  uniform(low = 0, high = 1): number {
    const state = this.#state;
    const next = (state[0] + state[1] + state[3]++) >>> 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + next;
    return low + (high - low) * (next / 2 ** 32);
  }

  normal(mean = 0, deviation = 1): number {
    const radius = Math.sqrt(-2 * Math.log(1 - this.uniform()));
    return mean + deviation * radius * Math.cos(this.uniform(0, 2 * Math.PI));
  }

  /** A whole number from 0 to `count` − 1. */
  below(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  /** `size` different whole numbers below `count`, in random order. */
  choose(count: number, size: number): Int32Array {
    const all = new Int32Array(count);
    for (let i = 0; i < count; i++) all[i] = i;
    for (let i = 0; i < size; i++) {
      const other = i + this.below(count - i);
      const chosen = all[other];
      all[other] = all[i];
      all[i] = chosen;
    }
    return all.subarray(0, size);
  }
}
