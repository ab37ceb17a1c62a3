import type * as H5 from "h5wasm";
import { messageOf, RunError } from "../support/errors.ts";
import type { Bytes } from "./bytes.ts";
import { damaged, Unreadable } from "./unreadable.ts";

// Deno downloads every package that an import names in a literal, whether or not the import runs.
const PACKAGE = "h5wasm";

export type Library = typeof H5.Module;

/** The parts of a file in Emscripten's memory file system that `mount` replaces. */
interface MemoryFile {
  usedBytes: number;
  stream_ops: {
    read(stream: unknown, heap: Int8Array, at: number, length: number, position: number): number;
  };
}

export async function loadLibrary(): Promise<Library> {
  try {
    const library = await (await import(PACKAGE) as typeof H5).ready;
    // Otherwise HDF5 prints its errors and leaves the buffers as they were.
    library.activate_throwing_error_handler();
    return library;
  } catch (error) {
    throw new RunError(
      `Cannot load ${PACKAGE}: ${messageOf(error)}. ` +
        "Its first use needs the npm registry. Or save the data as .npy",
    );
  }
}

/**
 * Opens `bytes` as the only file that HDF5 can see, so that no link inside it reaches another file. Reads go
 * straight to the disk.
 */
export function mount(library: Library, bytes: Bytes, resources: DisposableStack): bigint {
  const path = `/${crypto.randomUUID()}`;
  library.FS.writeFile(path, "");
  resources.defer(() => library.FS.unlink(path));
  const file = library.FS.lookupPath(path, {}).node as unknown as MemoryFile;
  file.usedBytes = bytes.size;
  file.stream_ops = {
    ...file.stream_ops,
    read(_stream, heap, at, length, position) {
      const count = Math.min(length, bytes.size - position);
      return count > 0 ? bytes.readInto(position, new Uint8Array(heap.buffer, at, count)).length : 0;
    },
  };
  return resources.adopt(guarded(() => library.open(path, library.H5F_ACC_RDONLY, false, -1, -1)), (id) => {
    try {
      library.close_file(id);
    } catch { /* A read that failed has left its objects open. */ }
  });
}

/** Turns HDF5's many lines of diagnosis into a refusal. */
export function guarded<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    if (error instanceof Unreadable) throw error;
    const diagnosis = messageOf(error);
    if (/truncated file/.test(diagnosis)) throw new Unreadable("it is truncated. Copy or write it again");
    if (/not registered|plugin/.test(diagnosis)) {
      throw new Unreadable(
        `it is compressed with a plug-in, such as LZF or Blosc. Convert it with "h5repack -f GZIP=1"`,
      );
    }
    if (/external/.test(diagnosis)) throw keptElsewhere();
    const deepest = [...diagnosis.matchAll(/\(\): ([\w ,'-]{1,80})/g)].at(-1)?.[1].trim();
    throw damaged(`HDF5 fails on it${deepest ? ` (${deepest})` : ""}`);
  }
}

export function keptElsewhere(): Unreadable {
  return new Unreadable("its values are kept in other files. Name one of those, or copy the values into it");
}

/** The bytes that `fill` writes to an address in the library's memory. */
export function fetched(library: Library, length: number, fill: (address: bigint) => unknown): Uint8Array {
  const address = library._malloc(length);
  if (!address) throw new Unreadable("HDF5 runs out of memory on it. Save it in smaller chunks");
  try {
    guarded(() => fill(BigInt(address)));
    return library.HEAPU8.slice(address, address + length);
  } finally {
    library._free(address);
  }
}
