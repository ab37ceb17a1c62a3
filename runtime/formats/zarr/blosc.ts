// Blosc 1, the default compressor of Zarr 2. It cuts the bytes into blocks, shuffles each block so that like
// bytes or bits of the values stand together, and compresses it as one stream or as one for each byte of a value.
import { inflateSync, zstdDecompressSync } from "node:zlib";
import { Unreadable } from "../unreadable.ts";
import { unpackBloscLz, unpackLz4 } from "./lempel_ziv.ts";

const HEADER_BYTES = 16;
const FLAGS = { byteShuffle: 0x01, stored: 0x02, bitShuffle: 0x04, oneStream: 0x10 };
/** A block is split into streams only if its values are this narrow, and this many. */
const SPLITTING = { widest: 16, fewestValues: 128 };

/** By the top three bits of the flags. */
const COMPRESSORS = new Map<number, (packed: Uint8Array, length: number) => Uint8Array>([
  [0, unpackBloscLz],
  [1, unpackLz4],
  [3, (packed, length) => inflateSync(packed, { maxOutputLength: length })],
  [4, (packed, length) => zstdDecompressSync(packed, { maxOutputLength: length })],
]);

/** Throws a RangeError if the bytes are garbled, or would unpack to more than `most`. */
export function unpackBlosc(packed: Uint8Array, most: number): Uint8Array {
  const view = new DataView(packed.buffer, packed.byteOffset, packed.length);
  const integerAt = (offset: number) => view.getUint32(offset, true);
  const [, , flags, width] = packed;
  const [length, blockLength, packedLength] = [4, 8, 12].map(integerAt);
  if (length > most || packedLength !== packed.length || !width || !blockLength) {
    throw new RangeError("The header is garbled");
  }
  if (flags & FLAGS.stored) return packed.subarray(HEADER_BYTES);
  const unpack = COMPRESSORS.get(flags >> 5);
  if (!unpack) {
    throw new Unreadable(
      "it uses Blosc with a compressor that is not read, such as Snappy. Save it with LZ4",
    );
  }
  const splits = !(flags & FLAGS.oneStream) && width <= SPLITTING.widest &&
    blockLength / width >= SPLITTING.fewestValues;

  const output = new Uint8Array(length);
  for (let index = 0; index * blockLength < length; index++) {
    const block = output.subarray(index * blockLength, (index + 1) * blockLength);
    const streamLength = splits && block.length === blockLength ? blockLength / width : block.length;
    let at = integerAt(HEADER_BYTES + 4 * index);
    for (let done = 0; done < block.length; done += streamLength) {
      const stream = packed.subarray(at + 4, at + 4 + integerAt(at));
      const unpacked = stream.length === streamLength ? stream : unpack(stream, streamLength);
      if (unpacked.length !== streamLength) throw new RangeError("A stream is cut short");
      block.set(unpacked, done);
      at += 4 + stream.length;
    }
    if (flags & FLAGS.byteShuffle && width > 1) block.set(unshuffleBytes(block, width));
    else if (flags & FLAGS.bitShuffle) block.set(unshuffleBits(block, width));
  }
  return output;
}

/** Shuffled values have all their first bytes first, then all their second bytes, and so on. */
export function unshuffleBytes(shuffled: Uint8Array, width: number): Uint8Array {
  if (!Number.isInteger(width) || width < 0 || width > 255) throw new RangeError("The width is garbled");
  const count = Math.floor(shuffled.length / width);
  const output = new Uint8Array(shuffled);
  for (let byte = 0; byte < width; byte++) {
    for (let i = 0; i < count; i++) output[i * width + byte] = shuffled[byte * count + i];
  }
  return output;
}

/** The same for bits. Blosc leaves a block as it is unless its values come in eights. */
function unshuffleBits(shuffled: Uint8Array, width: number): Uint8Array {
  const count = Math.floor(shuffled.length / width);
  if (count % 8) return shuffled;
  const output = new Uint8Array(shuffled).fill(0, 0, count * width);
  for (let bit = 0; bit < 8 * width; bit++) {
    const plane = shuffled.subarray(bit * count / 8, (bit + 1) * count / 8);
    for (let i = 0; i < count; i++) {
      output[i * width + (bit >> 3)] |= (plane[i >> 3] >> (i & 7) & 1) << (bit & 7);
    }
  }
  return output;
}
