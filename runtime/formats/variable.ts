import { arrayInMemory, shownShape, type StoredArray } from "./stored_array.ts";

/** A truth value is 0 or 1, and a list of one entry is that entry. */
export type Attribute = number | string | number[] | string[];
export type Attributes = ReadonlyMap<string, Attribute>;

/** What a file states about one axis of a variable. Any part may be missing. */
export interface Dimension {
  /** As the file spells it, such as `x`, `sample` or `time`. Placeholders such as `dim_0` are left out. */
  name?: string;
  /** The name of the variable that holds the coordinates along this axis. */
  coordinates?: string;
  /** The coordinates themselves, where they are text, such as the names of the fields. */
  labels?: string[];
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

/** A number as a variable without axes. One that float32 holds exactly was most likely stored as that. */
export function scalarVariable(name: string, value: number): Variable {
  const values = Math.fround(value) === value ? Float32Array.of(value) : Float64Array.of(value);
  return variableOf(name, arrayInMemory(values, []));
}

/** The attribute that a parsed value makes, unless it is a record, or a list that is empty, nested or mixed. */
export function attributeOf(value: unknown): Attribute | undefined {
  const entries = [value].flat().map((entry) => typeof entry === "boolean" ? Number(entry) : entry);
  const uniform = entries.every((entry) => typeof entry === "number") ||
    entries.every((entry) => typeof entry === "string");
  if (!uniform) return undefined;
  return entries.length > 1 ? entries as number[] | string[] : entries[0] as number | string | undefined;
}

/** The dimensions without the names that writers make up, or nothing if that leaves nothing stated. */
export function statedDimensions(dimensions: Dimension[]): Dimension[] | undefined {
  const stated = dimensions.map(({ name, coordinates, labels }): Dimension => ({
    ...name && !/^(phony_)?dim_?\d+$/.test(name) && { name },
    ...coordinates !== undefined && { coordinates },
    ...labels && { labels },
  }));
  return stated.some((dimension) => Object.keys(dimension).length) ? stated : undefined;
}

/** The name without its group. */
export function leafOf({ name }: { name: string }): string {
  return name.slice(name.lastIndexOf("/") + 1).replace(/^@/, "");
}

/** The group's path with its last slash, or nothing at the top of a file. */
export function groupOf({ name }: { name: string }): string {
  return name.slice(0, name.lastIndexOf("/") + 1);
}

/** How many axes are longer than 1. MATLAB has no array with fewer than two axes. */
export function rankOf({ shape }: { shape: number[] }): number {
  return shape.filter((size) => size > 1).length;
}
