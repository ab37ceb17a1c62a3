import { shownShape, type StoredArray } from "./stored_array.ts";

/** A truth value is 0 or 1, and a list of one entry is that entry. */
export type Attribute = number | string | number[] | string[];
export type Attributes = ReadonlyMap<string, Attribute>;

/** What a file states about one axis of a variable. Either part may be missing. */
export interface Dimension {
  /** As the file spells it, such as `x`, `sample` or `time`. Placeholders such as `dim_0` are left out. */
  name?: string;
  /** The name of the variable that holds the coordinates along this axis. */
  coordinates?: string;
}

/** A numeric array that a file lists. Listing is cheap, and opening may unpack it. */
export interface Variable {
  /**
   * Empty in a format that holds one array, and otherwise a path. An attribute that holds one number is
   * also listed as a variable, named `owner/@name`.
   */
  name: string;
  /** As the program that wrote it shows it. */
  shape: number[];
  /** One for each axis of `shape`, if the file states anything about any of them. */
  dimensions?: Dimension[];
  /** Such as `units`. */
  attributes?: Attributes;
  /** Packed values come unpacked, and fill values come as NaN. */
  open(): Promise<StoredArray>;
}

/** Everything that a file or a folder lists. */
export interface Container {
  variables: Variable[];
  /** The attributes of each group, by its path as `groupOf` gives it. The file's own are under `""`. */
  groups: ReadonlyMap<string, Attributes>;
}

export function variableOf(name: string, array: StoredArray): Variable {
  return { name, shape: shownShape(array), open: () => Promise.resolve(array) };
}

/** The name without its group. */
export function leafOf({ name }: Variable): string {
  return name.slice(name.lastIndexOf("/") + 1).replace(/^@/, "");
}

/** The group's path with its last slash, or nothing at the top of a file. */
export function groupOf({ name }: Variable): string {
  return name.slice(0, name.lastIndexOf("/") + 1);
}

/** How many axes are longer than 1. MATLAB has no array with fewer than two axes. */
export function rankOf({ shape }: { shape: number[] }): number {
  return shape.filter((size) => size > 1).length;
}
