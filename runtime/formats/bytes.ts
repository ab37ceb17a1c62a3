import { messageOf } from "../support/errors.ts";
import { damaged, reading, Unreadable } from "./unreadable.ts";

/** A stretch of a file or of memory. Every access is checked against its end, so parsers need not. */
export class Bytes {
  constructor(readonly size: number, private readonly fill: (offset: number, into: Uint8Array) => void) {}

  static of(bytes: Uint8Array): Bytes {
    return new Bytes(bytes.length, (offset, into) => into.set(bytes.subarray(offset, offset + into.length)));
  }

  static ofFile(file: Deno.FsFile): Bytes {
    return new Bytes(file.statSync().size, (offset, into) => {
      file.seekSync(offset, Deno.SeekMode.Start);
      for (let done = 0; done < into.length;) {
        const count = file.readSync(into.subarray(done));
        if (!count) throw new Unreadable("it shrank while it was being read. Wait until it is written");
        done += count;
      }
    });
  }

  /** A copy that starts its own buffer, and so is aligned for any type. */
  read(offset: number, length: number): Uint8Array {
    this.#check(offset, length);
    return this.readInto(offset, new Uint8Array(length));
  }

  readInto(offset: number, into: Uint8Array): Uint8Array {
    this.#check(offset, into.length);
    this.fill(offset, into);
    return into;
  }

  view(offset: number, length: number): DataView {
    return new DataView(this.read(offset, length).buffer);
  }

  text(offset: number, length: number): string {
    return new TextDecoder().decode(this.read(offset, length));
  }

  slice(offset: number, length = Math.max(this.size - offset, 0)): Bytes {
    this.#check(offset, length);
    return new Bytes(length, (within, into) => this.fill(offset + within, into));
  }

  /** Whether these bytes, written as Latin-1, stand at `offset`. */
  has(signature: string, offset = 0): boolean {
    return offset + signature.length <= this.size &&
      this.read(offset, signature.length).every((byte, i) => byte === signature.charCodeAt(i));
  }

  *chunks(length: number): Generator<Uint8Array> {
    for (let at = 0; at < this.size; at += length) yield this.read(at, Math.min(length, this.size - at));
  }

  #check(offset: number, length: number): void {
    if (![offset, length].every((value) => Number.isInteger(value) && value >= 0)) {
      throw damaged("it states an impossible size or position");
    }
    if (offset + length <= this.size) return;
    throw new Unreadable(
      `it is truncated: ${offset + length} bytes are needed where there are ${this.size}. ` +
        "Copy or write it again",
    );
  }
}

/** Turns the system's error into a refusal. */
function accessing<T>(access: () => T): T {
  try {
    return access();
  } catch (error) {
    if (error instanceof Unreadable) throw error;
    if (error instanceof Deno.errors.NotFound) throw new Unreadable("there is no such file. Check the path");
    const cause = messageOf(error).replace(/ \(os error.*/s, "").toLowerCase();
    throw new Unreadable(`${cause}. Check the path and its permissions`);
  }
}

/** The file stays open until `resources` is disposed of. */
export function openBytes(path: string, resources: DisposableStack): Bytes {
  return accessing(() => {
    // Opening a pipe would wait for a writer, so look first.
    const { isFile, isDirectory, size } = Deno.statSync(path);
    if (!isFile) {
      throw new Unreadable(`it is ${isDirectory ? "a folder" : "a pipe or a device"}. Name a file`);
    }
    if (!size) throw new Unreadable("it is empty. Copy or write it again");
    return Bytes.ofFile(resources.use(Deno.openSync(path)));
  });
}

/** One of very many files. It is open only during each read. */
export function bytesOnDemand(path: string): Bytes {
  return new Bytes(accessing(() => Deno.statSync(path).size), (offset, into) => {
    using file = accessing(() => Deno.openSync(path));
    Bytes.ofFile(file).readInto(offset, into);
  });
}

/** Undefined where there is nothing. */
export function kindOfPath(path: string): "file" | "folder" | "other" | undefined {
  return accessing(() => {
    try {
      const { isFile, isDirectory } = Deno.statSync(path);
      return isFile ? "file" : isDirectory ? "folder" : "other";
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory)) throw error;
    }
  });
}

/** The names in a folder, sorted. */
export function listFolder(path: string): string[] {
  return accessing(() => Array.from(Deno.readDirSync(path), ({ name }) => name).sort());
}

/** Opens a file, parses it and closes it. */
export function parseFile<T>(
  path: string,
  parse: (bytes: Bytes, resources: DisposableStack) => T | Promise<T>,
): Promise<T> {
  return reading(path, async () => {
    using resources = new DisposableStack();
    return await parse(openBytes(path, resources), resources);
  });
}
