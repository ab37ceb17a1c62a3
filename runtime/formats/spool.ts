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
  #file?: Deno.FsFile;

  constructor(private readonly resources: DisposableStack) {}

  /** The spool keeps `chunk`, which must not change afterwards. */
  add(chunk: Uint8Array): void {
    this.#chunks.push(chunk);
    this.size += chunk.length;
    if (this.size <= MEMORY_BYTES) return;
    try {
      this.#file ??= this.#openFile();
      const waiting = this.#chunks.length > 1 ? Buffer.concat(this.#chunks) : chunk;
      writeAt(this.#file, this.size - waiting.length, waiting);
      this.#chunks = [];
    } catch (error) {
      throw new Unreadable(
        `it cannot be unpacked into the temporary folder (${messageOf(error)}). Set TMPDIR to one with room`,
      );
    }
  }

  finish(): Bytes {
    return this.#file ? Bytes.ofFile(this.#file) : Bytes.of(Buffer.concat(this.#chunks));
  }

  #openFile(): Deno.FsFile {
    const path = Deno.makeTempFileSync({ prefix: "fairstep-" });
    const file = this.resources.use(Deno.openSync(path, { read: true, write: true }));
    // Without a name, it goes when it is closed, however the process ends.
    Deno.removeSync(path);
    return file;
  }
}
