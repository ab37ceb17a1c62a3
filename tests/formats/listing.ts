// What the readers give for a file, before anything decides what its axes mean.
import { openContainer } from "../../runtime/formats/list_variables.ts";
import { type Expected, Inquiry, type ReadOptions } from "../../runtime/formats/read_options.ts";
import { readWhole } from "../../runtime/formats/stored_array.ts";
import { reading } from "../../runtime/formats/unreadable.ts";
import type { Container } from "../../runtime/formats/variable.ts";
import { LINE } from "./waves.ts";

export function withContainer<T>(
  path: string,
  use: (container: Container, notes: string[]) => T | Promise<T>,
  expected: Expected = LINE,
  options: ReadOptions = {},
) {
  return reading(path, async () => {
    using resources = new DisposableStack();
    const inquiry = new Inquiry("trajectories", expected, options);
    return await use(await openContainer(path, inquiry, resources), inquiry.notes);
  });
}

/** One variable with its values, and the notes made on the way. */
export function variableIn(path: string, name: string, expected?: Expected) {
  return withContainer(path, async ({ variables }, notes) => {
    const variable = variables.find((one) => one.name === name);
    if (!variable) throw new Error(`No ${name} among ${variables.map((one) => one.name)}`);
    const values = [...readWhole(await variable.open()).data];
    return { ...variable, values, notes: notes.join("\n") };
  }, expected);
}

export function namesIn(path: string) {
  return withContainer(path, ({ variables }) => variables.map(({ name }) => name));
}

export async function withFolder<T>(use: (folder: string) => Promise<T>) {
  const folder = await Deno.makeTempDir();
  try {
    return await use(folder);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
