export type FloatArray = Float32Array | Float64Array;

/** The whole numbers from 0 to `count` − 1. */
export function range(count: number): number[] {
  return Array.from({ length: count }, (_, i) => i);
}

export function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

export function product(values: readonly number[]): number {
  return values.reduce((total, value) => total * value, 1);
}

/** The largest absolute value, or NaN if any value is NaN. */
export function maxAbs(values: ArrayLike<number>): number {
  let largest = 0;
  // Several times faster than Math.max: the branch is rarely taken, and NaN takes it too.
  for (let i = 0; i < values.length; i++) {
    const size = Math.abs(values[i]);
    if (size <= largest) continue;
    if (Number.isNaN(size)) return NaN;
    largest = size;
  }
  return largest;
}

/** Views of `count` equal parts. */
export function splitEvenly(values: Float32Array, count: number): Float32Array[] {
  const length = values.length / count;
  return range(count).map((i) => values.subarray(i * length, (i + 1) * length));
}

/** The little-endian bytes of the values, without a copy. */
export function bytesOf(values: ArrayBufferView): Uint8Array {
  return new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
}

/** The same function, run only once for each list of arguments. */
export function memoised<Arguments extends (number | boolean)[], Result>(
  make: (...args: Arguments) => Result,
): (...args: Arguments) => Result {
  const results = new Map<string, Result>();
  return (...args) => {
    const key = args.join();
    if (!results.has(key)) results.set(key, make(...args));
    return results.get(key)!;
  };
}
