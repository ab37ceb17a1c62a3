import { bytesOf, type FloatArray, product, range, sum } from "../support/arrays.ts";
import { Bytes } from "./bytes.ts";
import { type ElementType, elementType } from "./element_types.ts";
import { checkLimit, LIMITS } from "./limits.ts";

/** An array in memory, with the last axis varying fastest. */
export interface Tensor {
  shape: number[];
  data: FloatArray;
}

/** An array in a file of any format, of which any box can be read. */
export interface StoredArray {
  /** In the order of storage: the last axis varies fastest. */
  shape: number[];
  /** The program that wrote it shows the axes in reverse, as Fortran and MATLAB do. */
  reversed: boolean;
  single: boolean;
  /** Stored in blocks or in another order, so that a small box may cost as much as a large one. */
  chunked?: boolean;
  /** The values are the real parts of complex numbers. */
  complex?: boolean;
  /** What the format gives for a value that was never written. */
  fillValue?: number;
  /** `count[i]` entries from `start[i]` along each axis of `shape`, in a new array. */
  read(start: number[], count: number[]): FloatArray;
}

const CHUNK_BYTES = 2 ** 21;
/** Reading through a gap this long costs about as much as one more call to the system. */
const GAP_BYTES = 2 ** 14;

export function stridesOf(shape: readonly number[]): number[] {
  return shape.map((_, axis) => product(shape.slice(axis + 1)));
}

export function floatArray(single: boolean, length: number): FloatArray {
  return single ? new Float32Array(length) : new Float64Array(length);
}

/** Copies a strided box of `source`, in order, into `target` from `at` on. Returns where it stopped. */
export function gather(
  source: ArrayLike<number>,
  box: { offset: number; count: number[]; strides: number[] },
  target: FloatArray,
  at = 0,
): number {
  const axes = box.count.flatMap((count, axis) => count === 1 ? [] : [{ count, stride: box.strides[axis] }]);
  const inner = axes.pop() ?? { count: 1, stride: 1 };
  const copy = (axis: number, from: number) => {
    const { count, stride } = axes[axis] ?? inner;
    if (axis < axes.length) {
      for (let i = 0; i < count; i++) copy(axis + 1, from + i * stride);
    } else {
      for (let i = 0; i < count; i++) target[at++] = source[from + i * stride];
    }
  };
  if (product(box.count)) copy(0, box.offset);
  return at;
}

/** Elements that lie one after another in `bytes`. */
export function rawArray(bytes: Bytes, type: ElementType, shape: number[], reversed = false): StoredArray {
  return {
    ...stridedArray(bytes.slice(0, product(shape) * type.bytes), type, shape, stridesOf(shape)),
    reversed,
  };
}

/** All arrays read through this one buffer, since a folder may hold thousands of them. */
let scratch: Uint8Array | undefined;

/** Elements that lie `strides[i]` apart along axis i. It reads a few megabytes at a time, whatever the box. */
export function stridedArray(
  bytes: Bytes,
  type: ElementType,
  shape: number[],
  strides: number[],
): StoredArray {
  function read(start: number[], counts: number[]): FloatArray {
    const values = floatArray(type.single, product(counts));
    let at = 0;

    /** Reads a box at once if it spans few enough bytes, and otherwise in two halves. */
    function copy(offset: number, count: number[]): void {
      const length = type.bytes * (1 + sum(count.map((size, axis) => (size - 1) * strides[axis])));
      const runs = product(count.slice(0, -1));
      if (length > CHUNK_BYTES || length > product(count) * type.bytes + runs * GAP_BYTES) {
        const axis = count.findIndex((size) => size > 1);
        const half = Math.floor(count[axis] / 2);
        copy(offset, count.with(axis, half));
        copy(offset + half * strides[axis], count.with(axis, count[axis] - half));
        return;
      }
      scratch ??= new Uint8Array(CHUNK_BYTES);
      const chunk = type.decode(bytes.readInto(offset * type.bytes, scratch.subarray(0, length)));
      const contiguous = stridesOf(count).every((stride, axis) =>
        count[axis] === 1 || strides[axis] === stride
      );
      if (contiguous) values.set(chunk, at);
      else gather(chunk, { offset: 0, count, strides }, values, at);
      at += product(count);
    }

    if (values.length) copy(sum(start.map((index, axis) => index * strides[axis])), counts);
    return values;
  }
  return { shape, reversed: false, single: type.single, read };
}

export function arrayInMemory(values: FloatArray, shape: number[]): StoredArray {
  return rawArray(
    Bytes.of(bytesOf(values)),
    elementType(values instanceof Float32Array ? "f4" : "f8"),
    shape,
  );
}

/** The array whose axis `i` is axis `order[i]` of `array`. */
export function permuted(array: StoredArray, order: number[]): StoredArray {
  if (order.every((axis, i) => axis === i)) return array;
  const asStored = (numbers: number[]) => order.map((_, axis) => numbers[order.indexOf(axis)]);
  return {
    ...array,
    shape: order.map((axis) => array.shape[axis]),
    chunked: true,
    read(start, count) {
      const stored = array.read(asStored(start), asStored(count));
      const strides = stridesOf(asStored(count));
      const values = floatArray(array.single, stored.length);
      gather(stored, { offset: 0, count, strides: order.map((axis) => strides[axis]) }, values);
      return values;
    },
  };
}

/** The same array, read in the order in which its writer shows the axes. */
export function inShownOrder(array: StoredArray): StoredArray {
  return array.reversed
    ? { ...permuted(array, range(array.shape.length).reverse()), reversed: false }
    : array;
}

/** The shape that the program which wrote the array shows. */
export function shownShape({ shape, reversed }: Pick<StoredArray, "shape" | "reversed">): number[] {
  return reversed ? shape.toReversed() : shape;
}

/** A box of `shownShape`. Its values stay in the order of storage, which `strides` describes. */
export function readBox(
  array: StoredArray,
  start: number[],
  count: number[],
): { values: FloatArray; strides: number[] } {
  if (!array.reversed) return { values: array.read(start, count), strides: stridesOf(count) };
  const stored = count.toReversed();
  return { values: array.read(start.toReversed(), stored), strides: stridesOf(stored).reverse() };
}

export function readWhole(array: StoredArray): Tensor {
  checkLimit(product(array.shape), LIMITS.wholeValues, "values in one array");
  const shape = shownShape(array);
  return { shape, data: inShownOrder(array).read(shape.map(() => 0), shape) };
}
