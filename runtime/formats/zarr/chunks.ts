// Finds the chunks of a Zarr array in its store, and reads any box of the array from them.
import { product, sum } from "../../support/arrays.ts";
import type { Bytes } from "../bytes.ts";
import type { ElementType } from "../element_types.ts";
import { checkLimit, LIMITS } from "../limits.ts";
import { floatArray, type StoredArray, stridesOf } from "../stored_array.ts";
import { damaged, quoted, Unreadable } from "../unreadable.ts";
import { type ChunkCoding, chunkCoding, packedBound } from "./codecs.ts";
import { type ArrayMetadata, checkedChunkShape, codecsOf } from "./metadata.ts";
import type { Store } from "./store.ts";

/** Decoded chunks are kept up to this size, since neighbouring reads mostly need the same ones. */
const CACHE_BYTES = 2 ** 25;
/** About what it costs to keep a chunk, beside its values. */
const CACHE_ENTRY_BYTES = 2 ** 9;

/** The smallest parts of an array that can be decoded on their own. */
export interface Chunks {
  shape: number[];
  coding: ChunkCoding;
  /** Undefined if the chunk was never written. */
  packed(index: number[]): Bytes | undefined;
}

export function chunksOf(store: Store, array: ArrayMetadata, path: string): Chunks {
  const { codecs, chunkShape } = array;
  if (codecs.length === 1 && codecs[0].name === "sharding_indexed") return shardedChunks(store, array, path);
  const coding = chunkCoding(codecs, chunkShape.length);
  return { shape: chunkShape, coding, packed: (index) => store.get(array.keyOf(index)) };
}

/** A shard is a file of many chunks, with a table of their places at its start or its end. */
function shardedChunks(store: Store, array: ArrayMetadata, path: string): Chunks {
  const [{ settings }] = array.codecs;
  const shape = checkedChunkShape(settings.chunk_shape, array.chunkShape, path);
  const perShard = array.chunkShape.map((size, axis) => size / shape[axis]);
  if (!perShard.every(Number.isInteger)) throw damaged("its chunks do not fill its shards");
  const tableCodecs = codecsOf(settings.index_codecs, path);
  const tableCoding = chunkCoding(tableCodecs, 0);
  const entriesBytes = 16 * product(perShard);
  const tableBytes = entriesBytes + 4 * tableCodecs.filter(({ name }) => name === "crc32c").length;
  checkLimit(tableBytes, LIMITS.headerBytes, "bytes in the table of a shard");

  function openShard(key: string): { key: string; bytes?: Bytes; table?: DataView } {
    const bytes = store.get(key);
    if (!bytes) return { key };
    const start = settings.index_location === "start" ? 0 : Math.max(bytes.size - tableBytes, 0);
    const entries = tableCoding.decode(bytes.read(start, tableBytes), entriesBytes);
    if (entries.length !== entriesBytes) throw damaged(`the table of ${quoted(key)} is garbled`);
    return { key, bytes, table: new DataView(entries.buffer) };
  }

  let shard: ReturnType<typeof openShard> | undefined;
  return {
    shape,
    coding: chunkCoding(codecsOf(settings.codecs, path), shape.length),
    packed(index) {
      const key = array.keyOf(index.map((at, axis) => Math.floor(at / perShard[axis])));
      if (shard?.key !== key) shard = openShard(key);
      const { bytes, table } = shard;
      if (!bytes || !table) return undefined;
      const entry = offsetOf(index.map((at, axis) => at % perShard[axis]), stridesOf(perShard));
      const [offset, length] = [0, 8].map((at) =>
        table.getBigInt64(16 * entry + at, tableCoding.littleEndian)
      );
      return offset === -1n && length === -1n ? undefined : bytes.slice(Number(offset), Number(length));
    },
  };
}

/** The stored values of a chunk, which take at most `most` bytes. */
export function decodedChunk(chunks: Chunks, index: number[], most: number): Uint8Array | undefined {
  try {
    const packed = chunks.packed(index);
    if (!packed) return undefined;
    if (packed.size > packedBound(most)) throw damaged("a chunk is longer than its shape allows");
    return chunks.coding.decode(packed.read(0, packed.size), most);
  } catch (error) {
    if (error instanceof Unreadable) {
      error.message = `in the chunk at [${index.join(", ")}], ${error.message}`;
    }
    throw error;
  }
}

export function chunkedArray(
  chunks: Chunks,
  { shape, fillValue }: ArrayMetadata,
  type: ElementType,
): StoredArray {
  const chunkBytes = product(chunks.shape) * type.bytes;
  checkLimit(chunkBytes, LIMITS.chunkBytes, "bytes in one chunk");
  const { order } = chunks.coding;
  const storedStrides = stridesOf(order.map((axis) => chunks.shape[axis]));
  const chunkStrides = shape.map((_, axis) => storedStrides[order.indexOf(axis)]);
  const cache = new Map<string, ArrayLike<number> | undefined>();

  function valuesOf(index: number[]): ArrayLike<number> | undefined {
    const key = index.join();
    if (cache.has(key)) return cache.get(key);
    for (const oldest of cache.keys()) {
      if ((cache.size + 1) * (chunkBytes + CACHE_ENTRY_BYTES) <= CACHE_BYTES) break;
      cache.delete(oldest);
    }
    const bytes = decodedChunk(chunks, index, chunkBytes);
    if (bytes && bytes.length !== chunkBytes) {
      throw damaged(`the chunk at [${index.join(", ")}] has ${bytes.length} bytes in place of ${chunkBytes}`);
    }
    return cache.set(key, bytes && type.decode(bytes)).get(key);
  }

  function read(start: number[], count: number[]): ReturnType<StoredArray["read"]> {
    const values = floatArray(type.single, product(count));
    if (!values.length) return values;
    const strides = stridesOf(count);
    const first = start.map((at, axis) => Math.floor(at / chunks.shape[axis]));
    const last = start.map((at, axis) => Math.floor((at + count[axis] - 1) / chunks.shape[axis]));
    for (const index of indicesBetween(first, last)) {
      const corner = index.map((at, axis) => at * chunks.shape[axis]);
      const from = corner.map((at, axis) => Math.max(at, start[axis]));
      const to = corner.map((at, axis) => Math.min(at + chunks.shape[axis], start[axis] + count[axis]));
      const chunk = valuesOf(index);
      const source = chunk
        ? { values: chunk, strides: chunkStrides, corner }
        : { values: [fillValue], strides: shape.map(() => 0), corner };
      copyBox(from, to, source, { values, strides, corner: start });
    }
    return values;
  }
  return { shape, reversed: false, single: type.single, chunked: true, fillValue, read };
}

/** Every index from `first` to `last`, with the last axis varying fastest. */
export function* indicesBetween(first: number[], last: number[]): Generator<number[]> {
  const index = [...first];
  for (let axis = 0; axis >= 0;) {
    yield [...index];
    for (axis = index.length - 1; axis >= 0 && ++index[axis] > last[axis]; axis--) index[axis] = first[axis];
  }
}

function offsetOf(index: number[], strides: number[]): number {
  return sum(index.map((at, axis) => at * strides[axis]));
}

/** Values that cover the part of an array from `corner` on. */
interface Cover<Values> {
  values: Values;
  strides: number[];
  corner: number[];
}

/** Copies the part of an array from `from` up to, but without, `to`. */
function copyBox(
  from: number[],
  to: number[],
  source: Cover<ArrayLike<number>>,
  target: Cover<Record<number, number>>,
): void {
  const copy = (axis: number, sourceAt: number, targetAt: number) => {
    // An array without axes holds one value.
    const count = from.length ? to[axis] - from[axis] : 1;
    const sourceStride = source.strides[axis] ?? 0;
    const targetStride = target.strides[axis] ?? 0;
    if (axis < from.length - 1) {
      for (let i = 0; i < count; i++) {
        copy(axis + 1, sourceAt + i * sourceStride, targetAt + i * targetStride);
      }
    } else {
      for (let i = 0; i < count; i++) {
        target.values[targetAt + i] = source.values[sourceAt + i * sourceStride];
      }
    }
  };
  const startIn = ({ corner, strides }: Cover<unknown>) =>
    offsetOf(from.map((at, axis) => at - corner[axis]), strides);
  copy(0, startIn(source), startIn(target));
}
