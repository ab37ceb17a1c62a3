// Undoes the codecs of one chunk. The zarrita package is not used: it decodes only asynchronously, where our
// arrays are read synchronously, and it puts no bound on how large a chunk may grow.
import { gunzipSync, inflateSync, zstdDecompressSync } from "node:zlib";
import { range } from "../../support/arrays.ts";
import { damaged, quoted, Unreadable } from "../unreadable.ts";
import { unpackBlosc, unshuffleBytes } from "./blosc.ts";
import { unpackLz4 } from "./lempel_ziv.ts";
import type { Codec } from "./metadata.ts";

/** Gives at most `most` bytes, and throws if they are not what the codec wrote. */
type Decoder = (bytes: Uint8Array, most: number, settings: Codec["settings"]) => Uint8Array;

const DECODERS = new Map<string, Decoder>([
  ["blosc", unpackBlosc],
  ["zstd", (bytes, most) => zstdDecompressSync(bytes, { maxOutputLength: most })],
  ["gzip", (bytes, most) => gunzipSync(bytes, { maxOutputLength: most })],
  ["zlib", (bytes, most) => inflateSync(bytes, { maxOutputLength: most })],
  ["lz4", unpackSizedLz4],
  ["shuffle", (bytes, _, { elementsize = 4 }) => unshuffleBytes(bytes, Number(elementsize))],
  ["crc32c", withoutChecksum],
]);

/** These round values as they are written, or frame text, and leave nothing for the decoder to undo. */
const WITHOUT_INVERSE = ["bitround", "quantize", "vlen-utf8"];

export interface ChunkCoding {
  /** The chunk's axes, from the slowest in storage to the fastest. */
  order: number[];
  /** Undefined where the type itself states the byte order. */
  littleEndian?: boolean;
  /** The stored values, in a buffer of their own. There are at most `most` bytes of them. */
  decode(bytes: Uint8Array, most: number): Uint8Array;
}

export function chunkCoding(codecs: Codec[], rank: number): ChunkCoding {
  let order = range(rank);
  let littleEndian: boolean | undefined;
  const compressors: Codec[] = [];
  for (const codec of codecs) {
    const { name, settings } = codec;
    const changesType = settings.astype && settings.astype !== settings.dtype;
    if (name === "transpose") {
      const axes = [settings.order].flat().map(Number);
      if (axes.toSorted().join() !== range(rank).join()) throw damaged("the order of its axes is garbled");
      order = axes.map((axis) => order[axis]);
    } else if (name === "bytes") {
      littleEndian = settings.endian !== "big";
    } else if (DECODERS.has(name)) {
      compressors.push(codec);
    } else if (!WITHOUT_INVERSE.includes(name) || changesType) {
      throw new Unreadable(
        `it uses the codec ${quoted(name)}, which is not read here. Save it with Zstandard, Blosc or gzip`,
      );
    }
  }

  function decode(bytes: Uint8Array, most: number): Uint8Array {
    for (const { name, settings } of compressors.toReversed()) {
      try {
        bytes = DECODERS.get(name)!(bytes, packedBound(most), settings);
      } catch (error) {
        throw error instanceof Unreadable ? error : damaged(`a chunk does not decode as ${name}`);
      }
    }
    return bytes.byteOffset ? new Uint8Array(bytes) : bytes;
  }
  return { order, littleEndian, decode };
}

/** Values that do not compress grow a little, by each codec's own framing. */
export function packedBound(length: number): number {
  return Math.ceil(1.1 * length) + 4096;
}

/** An LZ4 block behind its unpacked length. */
function unpackSizedLz4(bytes: Uint8Array, most: number): Uint8Array {
  const length = new DataView(bytes.buffer, bytes.byteOffset, bytes.length).getUint32(0, true);
  if (length > most) throw new RangeError("The block is too long");
  return unpackLz4(bytes.subarray(4), length);
}

/** CRC-32 with Castagnoli's polynomial, which zlib lacks. */
const CRC32C_TABLE = Int32Array.from(range(256), (byte) => {
  for (let bit = 0; bit < 8; bit++) byte = byte & 1 ? (byte >>> 1) ^ 0x82f63b78 : byte >>> 1;
  return byte;
});

function withoutChecksum(bytes: Uint8Array): Uint8Array {
  const length = bytes.length - 4;
  let checksum = -1;
  for (let i = 0; i < length; i++) checksum = CRC32C_TABLE[(checksum ^ bytes[i]) & 0xff] ^ (checksum >>> 8);
  const stated = new DataView(bytes.buffer, bytes.byteOffset, bytes.length).getInt32(length, true);
  if (stated !== ~checksum) throw damaged("a chunk fails its checksum");
  return bytes.subarray(0, length);
}
