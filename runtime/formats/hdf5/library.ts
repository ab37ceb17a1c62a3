import type * as H5 from "h5wasm";
import { messageOf, RunError } from "../../support/errors.ts";
import type { Bytes } from "../bytes.ts";
import { damaged, Unreadable } from "../unreadable.ts";

// Deno downloads every package that an import names in a literal, whether or not the import runs.
const PACKAGE = "h5wasm";
const FILTERS_PACKAGE = "h5wasm-plugins";

export type Library = typeof H5.Module;

export interface Hdf5File {
  library: Library;
  id: bigint;
  Attribute: typeof H5.Attribute;
  Dataset: typeof H5.Dataset;
}

/** HDF5's numbers for the classes of type that hold plain values. */
export const TYPE_CLASS = { integer: 0, float: 1, string: 3, enumeration: 8 };

/** The plug-in for each filter, by its registered number. The package's ZFP plug-in fails in this h5wasm. */
const PLUG_INS = new Map([
  [307, "bz2"],
  [32000, "lzf"],
  [32001, "blosc"],
  [32004, "lz4"],
  [32008, "bshuf"],
  [32015, "zstd"],
  [32026, "blosc2"],
]);
const installedPlugIns = new Set<string>();

/** The parts of a file in Emscripten's memory file system that `mount` replaces. */
interface MemoryFile {
  usedBytes: number;
  stream_ops: {
    read(stream: unknown, heap: Int8Array, at: number, length: number, position: number): number;
  };
}

async function loading<T>(name: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (error) {
    throw new RunError(
      `Cannot load ${name}: ${
        messageOf(error)
      }. Its first use needs the npm registry. Or save the data as .npy`,
    );
  }
}

export async function openHdf5(bytes: Bytes, resources: DisposableStack): Promise<Hdf5File> {
  const { library, Attribute, Dataset } = await loading(PACKAGE, async () => {
    const { ready, Attribute, Dataset } = await import(PACKAGE) as typeof H5;
    return { library: await ready, Attribute, Dataset };
  });
  // Otherwise HDF5 prints its errors and leaves the buffers as they were.
  library.activate_throwing_error_handler();
  return { library, id: mount(library, bytes, resources), Attribute, Dataset };
}

/** Installs the plug-ins that a dataset is compressed with. HDF5 has gzip, SZIP and shuffling built in. */
export async function loadFilters({ library, id }: Hdf5File, path: string): Promise<void> {
  const names = guarded(() => library.get_dataset_filters(id, path))
    .flatMap((filter) => PLUG_INS.get(filter.id) ?? [])
    .filter((name) => !installedPlugIns.has(name));
  if (!names.length) return;
  await loading(FILTERS_PACKAGE, async () => {
    const plugIns: { install_plugins(library: Library, names: string[]): Promise<void> } = await import(
      FILTERS_PACKAGE
    );
    await plugIns.install_plugins(library, names);
  });
  for (const name of names) installedPlugIns.add(name);
}

/**
 * Opens `bytes` as the only file that HDF5 can see, so that no link inside it reaches another file. Reads go
 * straight to the disk.
 */
function mount(library: Library, bytes: Bytes, resources: DisposableStack): bigint {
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
        `it is compressed with a filter that is not read. Save it with gzip, LZF, Blosc or Zstandard`,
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
