// Zip libraries hand out streams. Reading one case of a large array needs the entry's place in the file.
import { crc32, inflateRawSync } from "node:zlib";
import { Bytes } from "./bytes.ts";
import { inflate, inflateStart } from "./inflate.ts";
import { checkLimit, LIMITS } from "./limits.ts";
import { damaged, quoted, Unreadable } from "./unreadable.ts";

export const ZIP_SIGNATURE = "PK\x03\x04";
const END_BYTES = 22;
const SEE_ZIP64 = 0xffffffff;
const STORED = 0;
const DEFLATED = 8;

export interface ZipEntry {
  name: string;
  size: number;
  /** At least the first `length` bytes, without unpacking the rest. */
  start(length: number): Promise<Bytes>;
  /** All of it, checked against its checksum. */
  open(resources: DisposableStack): Promise<Bytes>;
  /** The same without waiting. A compressed entry is unpacked in memory, so it must be as small as a chunk. */
  openSmall(): Bytes;
}

export function parseZip(bytes: Bytes): ZipEntry[] {
  let { count, at } = findDirectory(bytes);
  checkLimit(count, LIMITS.arrays, "entries");
  const entries: ZipEntry[] = [];
  while (count--) {
    const record = bytes.view(at, 46);
    if (record.getUint32(0, true) !== 0x02014b50) throw damaged("its list of entries is garbled");
    const [nameLength, extraLength, commentLength] = [28, 30, 32].map((at) => record.getUint16(at, true));
    const name = bytes.text(at + 46, nameLength);
    const extra = bytes.slice(at + 46 + nameLength, extraLength);
    const [size, packedSize, offset] = widen([24, 20, 42].map((at) => record.getUint32(at, true)), extra);
    const method = record.getUint16(10, true);
    const checksum = record.getUint32(16, true);
    if (record.getUint16(8, true) & 1 || (method !== STORED && method !== DEFLATED)) {
      throw new Unreadable(`${quoted(name)} in it is encrypted or not packed by deflate. Unpack it first`);
    }
    const local = bytes.view(offset, 30);
    const packed = bytes.slice(
      offset + 30 + local.getUint16(26, true) + local.getUint16(28, true),
      packedSize,
    );
    let verified = false;
    const checked = (content: Bytes): Bytes => {
      // PyTorch can be told to leave checksums at zero.
      verified ||= !checksum || checksum === checksumOf(content);
      if (!verified) throw damaged(`${quoted(name)} fails its checksum`);
      return content;
    };
    entries.push({
      name,
      size,
      start: async (length) => method === STORED ? packed : await inflateStart(packed, "deflate-raw", length),
      open: async (resources) =>
        checked(method === STORED ? packed : await inflate(packed, "deflate-raw", size, resources)),
      openSmall: () => checked(method === STORED ? packed : inflateInMemory(packed, size)),
    });
    at += 46 + nameLength + extraLength + commentLength;
  }
  return entries;
}

function inflateInMemory(packed: Bytes, size: number): Bytes {
  checkLimit(Math.max(size, packed.size), LIMITS.chunkBytes, "bytes in one chunk");
  const bytes = packed.read(0, packed.size);
  try {
    return Bytes.of(inflateRawSync(bytes, { maxOutputLength: size || 1 }));
  } catch {
    throw damaged("its compressed data do not unpack");
  }
}

function findDirectory(bytes: Bytes): { count: number; at: number } {
  // A comment of up to 65,535 bytes may follow the end record.
  const from = Math.max(bytes.size - END_BYTES - 0xffff, 0);
  const tail = bytes.view(from, bytes.size - from);
  for (let end = tail.byteLength - END_BYTES; end >= 0; end--) {
    if (tail.getUint32(end, true) !== 0x06054b50) continue;
    if (end < 20 || tail.getUint32(end - 20, true) !== 0x07064b50) {
      return { count: tail.getUint16(end + 10, true), at: tail.getUint32(end + 16, true) };
    }
    const end64 = bytes.view(Number(tail.getBigUint64(end - 12, true)), 56);
    return { count: Number(end64.getBigUint64(32, true)), at: Number(end64.getBigUint64(48, true)) };
  }
  throw new Unreadable("it is truncated: its list of entries is missing. Copy or write it again");
}

/** Sizes and offsets that do not fit 32 bits stand, in the same order, in the extra field with tag 1. */
function widen(values: number[], extra: Bytes): number[] {
  if (!values.includes(SEE_ZIP64)) return values;
  let at = 0;
  while (!extra.has("\x01\0", at)) at += 4 + extra.view(at + 2, 2).getUint16(0, true);
  at -= 4;
  return values.map((value) =>
    value === SEE_ZIP64 ? Number(extra.view(at += 8, 8).getBigUint64(0, true)) : value
  );
}

function checksumOf(content: Bytes): number {
  const buffer = new Uint8Array(Math.min(content.size, 2 ** 20));
  let checksum = 0;
  for (let at = 0; at < content.size; at += buffer.length) {
    checksum = crc32(content.readInto(at, buffer.subarray(0, content.size - at)), checksum);
  }
  return checksum;
}
