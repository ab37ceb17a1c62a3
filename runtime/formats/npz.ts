import type { Bytes } from "./bytes.ts";
import { parseNpy, parseNpyHeader } from "./npy.ts";
import { shownShape } from "./stored_array.ts";
import type { Variable } from "./variable.ts";
import { parseZip } from "./zip.ts";

/** The numeric arrays. Pickled objects and text beside them are never opened. */
export async function npzVariables(bytes: Bytes, resources: DisposableStack): Promise<Variable[]> {
  const variables: Variable[] = [];
  for (const entry of parseZip(bytes)) {
    // The Finder adds a folder of its own to the archives it makes.
    if (!entry.name.endsWith(".npy") || entry.name.startsWith("__MACOSX/")) continue;
    const header = parseNpyHeader(await entry.start(2 ** 14));
    if (!header.type) continue;
    const open = async () => parseNpy(await entry.open(resources));
    variables.push({ name: entry.name.slice(0, -4), shape: shownShape(header), open });
  }
  return variables;
}
