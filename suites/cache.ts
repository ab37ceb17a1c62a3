import { createHash } from "node:crypto";
import { readdir, rm, stat, utimes } from "node:fs/promises";
import { join } from "node:path";
import { cacheFolder } from "../runtime/support/cache_folder.ts";
import { digest } from "../runtime/support/digest.ts";
import { RunError } from "../runtime/support/errors.ts";
import { fillAtomically } from "../runtime/support/write_atomically.ts";

const CHECKSUM_BYTES = 32;
const KEPT_DAYS = 14;

type Key = [kind: string, ...settings: unknown[]];

/**
 * Results by the settings and the code that made them. An entry is its content and then that content's SHA-256,
 * and appears whole or not at all. So runs can share a cache without locks, and damage only costs a rebuild.
 */
export class Cache {
  readonly #folder: string;

  constructor(folder: string = cacheFolder("study")) {
    this.#folder = folder;
  }

  /** The path of a file that starts with what `make` yields. */
  async file(key: Key, make: () => AsyncIterable<Uint8Array>): Promise<string> {
    const path = this.#pathOf(key);
    if (!await isUsable(path)) await store(path, make());
    return path;
  }

  async bytes(key: Key, make: () => Promise<Uint8Array>): Promise<Uint8Array> {
    const path = this.#pathOf(key);
    // Made before the file is opened, so that a run killed in a long training leaves nothing behind.
    if (!await isUsable(path)) await store(path, [await make()]);
    return (await Deno.readFile(path)).slice(0, -CHECKSUM_BYTES);
  }

  async json<T>(key: Key, make: () => Promise<T>): Promise<T> {
    const bytes = await this.bytes(key, async () => new TextEncoder().encode(JSON.stringify(await make())));
    return JSON.parse(new TextDecoder().decode(bytes));
  }

  /** Drops what has not been used for a while: after a change of code, the earlier entries are never used again. */
  async prune(): Promise<void> {
    for (const name of await readdir(this.#folder).catch(() => [])) {
      const path = join(this.#folder, name);
      const used = (await stat(path).catch(() => undefined))?.mtimeMs;
      if (used && Date.now() - used > KEPT_DAYS * 86_400_000) await rm(path).catch(() => {});
    }
  }

  #pathOf([kind, ...settings]: Key): string {
    return join(this.#folder, `${kind}-${digest(JSON.stringify(settings))}`);
  }
}

/** A sound entry is also marked as used. */
async function isUsable(path: string): Promise<boolean> {
  if (!isSound(path)) return false;
  await utimes(path, new Date(), new Date()).catch(() => {});
  return true;
}

function store(path: string, chunks: AsyncIterable<Uint8Array> | Uint8Array[]): Promise<void> {
  return fillAtomically(path, async (write) => {
    const hash = createHash("sha256");
    let position = 0;
    for await (const chunk of chunks) {
      hash.update(chunk);
      write(position, chunk);
      position += chunk.length;
    }
    write(position, hash.digest());
  });
}

function isSound(path: string): boolean {
  try {
    const length = Deno.statSync(path).size - CHECKSUM_BYTES;
    const hash = createHash("sha256");
    const buffer = new Uint8Array(Math.min(length, 2 ** 22));
    for (let position = 0; position < length; position += buffer.length) {
      hash.update(readAt(path, position, buffer.subarray(0, length - position)));
    }
    return hash.digest().equals(readAt(path, length, new Uint8Array(CHECKSUM_BYTES)));
  } catch {
    return false;
  }
}

/** Fills `bytes` from a place in a file. */
export function readAt(path: string, position: number, bytes: Uint8Array): Uint8Array {
  using file = Deno.openSync(path);
  file.seekSync(position, Deno.SeekMode.Start);
  for (let done = 0; done < bytes.length;) {
    const count = file.readSync(bytes.subarray(done));
    if (!count) {
      throw new RunError(`Cannot read ${JSON.stringify(path)}: it was cut short. Run the command again`);
    }
    done += count;
  }
  return bytes;
}
