import { Buffer } from "node:buffer";
import { messageOf } from "../support/errors.ts";
import { writeAt } from "../support/write_atomically.ts";
import { Bytes } from "./bytes.ts";
import { Unreadable } from "./unreadable.ts";

const MEMORY_BYTES = 2 ** 24;

/** Gives random access to what can only be produced in order. Beyond 16 MB it uses a temporary file. */
export class Spool {
  size = 0;
  #chunks: Uint8Array[] = [];
  #file?: TemporaryFile;

  constructor(private readonly resources: DisposableStack) {}

  /** The spool keeps `chunk`, which must not change afterwards. */
  add(chunk: Uint8Array): void {
    this.#chunks.push(chunk);
    this.size += chunk.length;
    if (this.size <= MEMORY_BYTES) return;
    this.#file ??= temporaryFile(this.resources);
    const waiting = this.#chunks.length > 1 ? Buffer.concat(this.#chunks) : chunk;
    this.#file.write(this.size - waiting.length, waiting);
    this.#chunks = [];
  }

  finish(): Bytes {
    return this.#file?.finish() ?? Bytes.of(Buffer.concat(this.#chunks));
  }
}

export interface TemporaryFile {
  write(offset: number, bytes: Uint8Array): void;
  finish(): Bytes;
}

/** Room for `size` bytes that are written in any order: in memory up to 16 MB, and otherwise on disk. */
export function temporaryRoom(size: number, resources: DisposableStack): TemporaryFile {
  if (size > MEMORY_BYTES) return temporaryFile(resources);
  const memory = new Uint8Array(size);
  return { write: (offset, bytes) => memory.set(bytes, offset), finish: () => Bytes.of(memory) };
}

function temporaryFile(resources: DisposableStack): TemporaryFile {
  const file = inTemporaryFolder(() => {
    const path = Deno.makeTempFileSync({ prefix: "fairstep-" });
    const opened = resources.use(Deno.openSync(path, { read: true, write: true }));
    // Without a name, it goes when it is closed, however the process ends.
    Deno.removeSync(path);
    return opened;
  });
  return {
    write: (offset, bytes) => inTemporaryFolder(() => writeAt(file, offset, bytes)),
    finish: () => Bytes.ofFile(file),
  };
}

function inTemporaryFolder<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw new Unreadable(
      `it cannot be unpacked into the temporary folder (${messageOf(error)}). Set TMPDIR to one with room`,
    );
  }
}
