// h5wasm does not report a dataset's fill value, so it is read from the dataset's object header: a list of
// typed messages, which may continue in further blocks. The HDF5 File Format Specification describes them.
import type { Bytes } from "../bytes.ts";
import { Unreadable } from "../unreadable.ts";

const FILL_VALUE = 0x05;
const CONTINUATION = 0x10;
const MOST_BLOCKS = 1024;

/** The stored fill value of the dataset whose header is at `address`, if its writer chose one. */
export function fillValueBytes(file: Bytes, address: number): Uint8Array | undefined {
  try {
    for (const { type, data } of messages(file, address)) {
      if (type !== FILL_VALUE) continue;
      const [version, flags] = data.read(0, 2);
      const defined = version === 3 ? flags & 0x20 : data.read(3, 1)[0];
      const at = version === 3 ? 2 : 4;
      return defined ? data.read(at + 4, data.view(at, 4).getUint32(0, true)) : undefined;
    }
  } catch (error) {
    // HDF5 itself has accepted this header, so it is in a rare form, such as one with short addresses.
    if (!(error instanceof Unreadable)) throw error;
  }
}

function* messages(file: Bytes, address: number): Generator<{ type: number; data: Bytes }> {
  const newer = file.has("OHDR", address);
  const flags = newer ? file.read(address + 5, 1)[0] : 0;
  const blocks = [firstBlock(file, address, newer, flags)];
  // Flag 4 adds each message's order of creation.
  const prefix = newer ? (flags & 0x04 ? 6 : 4) : 8;
  for (const block of blocks) {
    for (let at = 0; at + prefix <= block.size;) {
      const head = block.view(at, prefix);
      const type = newer ? head.getUint8(0) : head.getUint16(0, true);
      const data = block.slice(at + prefix, head.getUint16(newer ? 1 : 2, true));
      at += prefix + data.size;
      if (type === CONTINUATION && blocks.length < MOST_BLOCKS) {
        const [start, length] = [0, 8].map((offset) => Number(data.view(offset, 8).getBigUint64(0, true)));
        // A newer block lies between a signature and a checksum.
        blocks.push(newer ? file.slice(start + 4, length - 8) : file.slice(start, length));
      }
      yield { type, data };
    }
  }
}

function firstBlock(file: Bytes, address: number, newer: boolean, flags: number): Bytes {
  if (!newer) return file.slice(address + 16, file.view(address + 8, 4).getUint32(0, true));
  const timesBytes = flags & 0x20 ? 16 : 0;
  const thresholdsBytes = flags & 0x10 ? 4 : 0;
  const lengthAt = address + 6 + timesBytes + thresholdsBytes;
  const lengthBytes = 1 << (flags & 0x03);
  const length = file.read(lengthAt, lengthBytes).reduceRight((total, byte) => 256 * total + byte, 0);
  return file.slice(lengthAt + lengthBytes, length);
}
