// What the tests of the readers share: known data, and short ways to write and to read them.
import { type DataFile, openStates, openTrajectories } from "../../runtime/formats/data_file.ts";
import { writeNpy } from "../../runtime/formats/npy.ts";
import type { Expected, ReadOptions } from "../../runtime/formats/read_options.ts";
import { product, range } from "../../runtime/support/arrays.ts";
import { assert } from "../assert.ts";
import { projectPath } from "../needs.ts";

export const LINE: Expected = { dims: 1, fields: ["u"], points: 16 };
export const PLANE: Expected = { dims: 2, fields: ["u", "v"], points: 16 };

export function fixture(name: string) {
  return projectPath(`tests/formats/fixtures/${name}`);
}

export type Place = Record<"case" | "time" | "field" | "y" | "x", number>;

/** A travelling wave of period `points`, unlike itself under any swap of axes. */
export function wave(points: number) {
  return (at: Place) => {
    const angle = 2 * Math.PI * at.x / points + 2 * at.case + 0.1 * at.time + at.field;
    return 60 + 40 * Math.sin(angle) + 9 * Math.cos(2 * angle + 1) +
      7 * Math.sin(2 * Math.PI * at.y / points);
  };
}

/** An array whose axes are the keys of `sizes`, in order. */
export function arrayOf(sizes: Partial<Place>, value: (at: Place) => number) {
  const axes = Object.entries(sizes), shape = Object.values(sizes);
  const data = Float64Array.from(range(product(shape)), (index) => {
    const at: Place = { case: 0, time: 0, field: 0, y: 0, x: 0 };
    axes.forEach(([role, size], i) =>
      at[role as keyof Place] = Math.floor(index / product(shape.slice(i + 1))) % size
    );
    return value(at);
  });
  return { shape, data };
}

/** What make_fixtures.py puts in every data file. */
export const FIXTURE_VALUES = [
  ...arrayOf({ case: 2, time: 5, x: 16 }, (at) => Math.round(wave(16)(at))).data,
];

/** Everything that a file gives. */
export async function contents(opening: Promise<DataFile>) {
  using file = await opening;
  const values: number[] = [], { cases, frames, points, varying } = file;
  for (const index of range(cases)) for (const value of await file.read(index, 0, frames)) values.push(value);
  const parameters = range(cases).map(file.parameters);
  const sources = [...file.stated.parameters.values()].map(({ source }) => source);
  const notes = [...file.notes, ...file.warnings, ...sources].join("\n");
  return { sizes: [cases, frames, points], values, notes, parameters, varying, axesSource: file.axesSource };
}

type Content = string | Uint8Array | ReturnType<typeof arrayOf>;

export async function withFile<T>(content: Content, use: (path: string) => Promise<T>) {
  const path = await Deno.makeTempFile();
  try {
    if (typeof content === "string") await Deno.writeTextFile(path, content);
    else await (content instanceof Uint8Array ? Deno.writeFile(path, content) : writeNpy(path, content));
    return await use(path);
  } finally {
    await Deno.remove(path);
  }
}

export function asTrajectories(content: Content, options?: ReadOptions, expected = LINE) {
  return withFile(content, (path) => contents(openTrajectories(path, expected, options)));
}

export function asStates(content: Content, options?: ReadOptions, expected = LINE) {
  return withFile(content, (path) => contents(openStates(path, expected, options)));
}

export function refused(attempt: Promise<unknown>, message: RegExp) {
  return assert.rejects(attempt, { name: "InputError", message });
}
