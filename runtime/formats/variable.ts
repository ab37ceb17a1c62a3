import { shownShape, type StoredArray } from "./stored_array.ts";

/** A numeric array that a file lists. Listing is cheap, and opening may unpack it. */
export interface Variable {
  /** Empty in a format that holds one array. HDF5 names are paths, and `group/@name` is an attribute. */
  name: string;
  /** As the program that wrote it shows it. */
  shape: number[];
  open(): Promise<StoredArray>;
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
