// LZ4 and BloscLZ blocks. Both alternate runs of literal bytes with matches, which repeat earlier output.
// Each function throws a RangeError unless the block unpacks to exactly `length` bytes.

/** Copying fewer bytes than this is faster one by one. */
const SHORT_RUN = 32;

class Unpacker {
  readonly output: Uint8Array;
  #read = 0;
  #written = 0;

  constructor(private readonly packed: Uint8Array, length: number) {
    this.output = new Uint8Array(length);
  }

  get done(): boolean {
    return this.#read >= this.packed.length;
  }

  byte(): number {
    if (this.done) throw new RangeError("The block is cut short");
    return this.packed[this.#read++];
  }

  /** The sum of the bytes up to the first that is not 255. */
  extension(): number {
    let total = 0;
    for (let byte = 255; byte === 255; total += byte) byte = this.byte();
    return total;
  }

  literals(count: number): void {
    const { packed, output } = this;
    const from = this.#read;
    const to = this.#written;
    if (from + count > packed.length || to + count > output.length) throw new RangeError("A run is too long");
    if (count < SHORT_RUN) { for (let i = 0; i < count; i++) output[to + i] = packed[from + i]; }
    else output.set(packed.subarray(from, from + count), to);
    this.#read += count;
    this.#written += count;
  }

  match(distance: number, count: number): void {
    const { output } = this;
    const to = this.#written;
    const from = to - distance;
    if (!distance || from < 0 || to + count > output.length) throw new RangeError("A match is out of bounds");
    // A match may overlap the bytes that it writes, and then repeats them.
    if (count < SHORT_RUN || distance < count) {
      for (let i = 0; i < count; i++) output[to + i] = output[from + i];
    } else output.copyWithin(to, from, from + count);
    this.#written += count;
  }

  finish(): Uint8Array {
    if (this.#written < this.output.length) throw new RangeError("The block is cut short");
    return this.output;
  }
}

export function unpackLz4(packed: Uint8Array, length: number): Uint8Array {
  const block = new Unpacker(packed, length);
  const extended = (nibble: number) => nibble === 15 ? 15 + block.extension() : nibble;
  while (!block.done) {
    const token = block.byte();
    block.literals(extended(token >> 4));
    if (block.done) break;
    const distance = block.byte() + 256 * block.byte();
    block.match(distance, 4 + extended(token & 15));
  }
  return block.finish();
}

const FARTHEST_NEAR_MATCH = 8191;

export function unpackBloscLz(packed: Uint8Array, length: number): Uint8Array {
  const block = new Unpacker(packed, length);
  // The first token is always a run of literals, and its top bits hold a version.
  block.literals((block.byte() & 31) + 1);
  while (!block.done) {
    const token = block.byte();
    const kind = token >> 5;
    if (kind === 0) {
      block.literals(token + 1);
      continue;
    }
    const count = 2 + (kind === 7 ? 7 + block.extension() : kind);
    const near = 256 * (token & 31) + block.byte();
    const far = near === FARTHEST_NEAR_MATCH ? 256 * block.byte() + block.byte() : 0;
    block.match(1 + near + far, count);
  }
  return block.finish();
}
