import { join } from "node:path";
import { type Bytes, bytesOnDemand, kindOfPath, listFolder } from "../bytes.ts";
import type { ZipEntry } from "../zip.ts";

/** The files of a Zarr hierarchy, by their paths from its top. */
export interface Store {
  has(key: string): boolean;
  get(key: string): Bytes | undefined;
  /** The names directly below a group, whose path is empty or ends with a slash. */
  children(group: string): string[];
}

/** The files that describe a group or an array: one in version 3, and two in version 2. */
const METADATA_FILES = ["zarr.json", ".zgroup", ".zarray"];

export function isZarrFolder(folder: string): boolean {
  return METADATA_FILES.some((name) => kindOfPath(join(folder, name)) === "file");
}

export function folderStore(folder: string): Store {
  const has = (key: string) => kindOfPath(join(folder, key)) === "file";
  return {
    has,
    get: (key) => has(key) ? bytesOnDemand(join(folder, key)) : undefined,
    children: (group) => listFolder(join(folder, group)),
  };
}

/** The hierarchy in an archive, if it holds one: at its top, or in the folder that was zipped. */
export function zipStore(entries: ZipEntry[]): Store | undefined {
  const [top] = entries.map(({ name }) => name)
    .filter((name) => METADATA_FILES.includes(name.slice(name.lastIndexOf("/") + 1)))
    .map((name) => name.slice(0, name.lastIndexOf("/") + 1))
    .sort((a, b) => a.length - b.length);
  if (top === undefined) return undefined;
  // Zarr rewrites a file by adding it again, so the last entry of a name counts.
  const files = new Map(entries.map((entry) => [entry.name, entry]));
  const children = new Map<string, Set<string>>();
  for (const path of files.keys()) {
    const [, group, name] = /^(.*\/|)([^/]+)\/(zarr\.json|\.zgroup|\.zarray)$/.exec(path) ?? [];
    if (name) children.set(group, (children.get(group) ?? new Set<string>()).add(name));
  }
  return {
    has: (key) => files.has(top + key),
    get: (key) => files.get(top + key)?.openSmall(),
    children: (group) => [...children.get(top + group) ?? []].sort(),
  };
}
