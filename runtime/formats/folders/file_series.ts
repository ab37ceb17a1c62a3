// Files with the same arrays, joined into one container: each is a case, a frame, or a stretch of one run.
// Only one file is open at a time, so neither memory nor the number of open files grows with their count.
import { createHash } from "node:crypto";
import { join } from "node:path";
import { bytesOf, type FloatArray, product, sum } from "../../support/arrays.ts";
import { bytesOnDemand, kindOfPath } from "../bytes.ts";
import { elementType } from "../element_types.ts";
import { concatenated, stacked } from "../joined_arrays.ts";
import { checkedShape, LIMITS } from "../limits.ts";
import { NPY_SIGNATURE, parseNpy } from "../npy.ts";
import { Spool } from "../spool.ts";
import { inShownOrder, rawArray, readWhole, type StoredArray } from "../stored_array.ts";
import { quoted, shapeText, Unreadable } from "../unreadable.ts";
import {
  type Attributes,
  type Container,
  type Dimension,
  leafOf,
  rankOf,
  type Variable,
} from "../variable.ts";

export type OpenFile = (path: string, resources: DisposableStack) => Promise<Container>;

const FRAME_NAME = /^(.*[_. -])?(frame|step|snap(shot)?|time(step)?|t|it(er(ation)?)?)[_. =-]*[\d.]+\.\w+$/i;
const CASE_NAME = /case|sample|seed|traj|run|sim|member/i;
const TIME_NAME = /^(t|time|sim_time)$/i;
const COPIED_VALUES = 2 ** 18;

/** What is kept of one file's variable while the file is closed. */
interface Listed extends Omit<Variable, "open"> {
  /** Of a number or a vector: a digest of its values, and its first and last. */
  summary?: { digest: string; first: number; last: number };
}

interface ListedFile {
  name: string;
  variables: Map<string, Listed>;
}

export async function seriesContainer(
  folder: string,
  names: string[],
  open: OpenFile,
  notes: string[],
  resources: DisposableStack,
): Promise<Container> {
  if (names.length === 1) return await inFile(names[0], () => open(join(folder, names[0]), resources));

  const withFile = <T>(name: string, use: (container: Container) => Promise<T>) =>
    inFile(name, async () => {
      using own = new DisposableStack();
      const result = await use(await open(join(folder, name), own));
      // Each file is likely to add the same notes.
      notes.splice(0, notes.length, ...new Set(notes));
      return result;
    });

  const files: ListedFile[] = [];
  const groups = new Map<string, Attributes>();
  for (const name of names) {
    await withFile(name, async (container) => {
      files.push({ name, variables: await listed(container.variables) });
      for (const [group, attributes] of container.groups) {
        groups.set(group, shared(groups.get(group) ?? attributes, attributes));
      }
    });
  }

  const time = continuedTime(files);
  const areFrames = !time && holdsFrames(names);
  const span = `${names.length} files from ${quoted(names[0])} to ${quoted(names.at(-1)!)}`;
  notes.push(
    time
      ? `joined the ${span} into one run, since their times follow on`
      : `took each of the ${span} as one ${areFrames ? "frame" : "case"}`,
  );

  /** The variable of each file, read in place from .npy files and otherwise copied to a temporary file. */
  async function partsOf(name: string, sources: ListedFile[]): Promise<StoredArray[]> {
    const spool = new Spool(resources);
    const copies: { start: number; shape: number[]; single: boolean }[] = [];
    const plain = sources.map((file) => join(folder, file.name)).every(isNpy);
    if (plain) return sources.map((file) => parseNpy(bytesOnDemand(join(folder, file.name))));
    for (const file of sources) {
      await withFile(file.name, async ({ variables }) => {
        const array = inShownOrder(await variables.find((one) => one.name === name)!.open());
        copies.push({ start: spool.size, shape: array.shape, single: array.single });
        for (const values of pieces(array)) spool.add(bytesOf(values));
      });
    }
    const copied = spool.finish();
    return copies.map(({ start, shape, single }) =>
      rawArray(copied.slice(start), elementType(single ? "f4" : "f8"), shape)
    );
  }

  const everyName = new Set(files.flatMap(({ variables }) => [...variables.keys()]));
  const constant = constantNames(files);
  const variables = [...everyName].map((name): Variable => {
    const entries = files.flatMap(({ variables }) => variables.get(name) ?? []);
    const [first] = entries;
    const attributes = entries.map((entry): Attributes => entry.attributes ?? new Map()).reduce(shared);
    const dimensions = first.dimensions ?? first.shape.map((): Dimension => ({}));
    const timeAxis = time ? timeAxisOf(first, time, files) : -1;
    let opened: Promise<StoredArray> | undefined;
    const openOnce = (sources: ListedFile[], joined: (parts: StoredArray[]) => StoredArray) => () =>
      opened ??= (async () => {
        checkAlike(sources, name, timeAxis);
        return joined(await partsOf(name, sources));
      })();

    if (timeAxis >= 0) {
      const shape = first.shape.with(timeAxis, sum(entries.map(({ shape }) => shape[timeAxis] ?? 0)));
      return {
        name,
        shape,
        dimensions,
        attributes,
        open: openOnce(files, (parts) => concatenated(parts, timeAxis)),
      };
    }
    if (constant.has(name) || (time && !first.summary)) {
      const source = files.find(({ variables }) => variables.has(name))!;
      return { ...first, attributes, open: openOnce([source], ([part]) => part) };
    }
    const shape = [files.length, ...first.shape];
    const open = openOnce(files, stacked);
    return {
      name,
      shape,
      dimensions: [{ name: areFrames ? "time" : "case" }, ...dimensions],
      attributes,
      open: () => Promise.try(() => checkedShape(shape) && open()),
    };
  });
  return { variables, groups };
}

async function inFile<T>(name: string, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    throw error instanceof Unreadable ? new Unreadable(`in ${quoted(name)}, ${error.message}`) : error;
  }
}

function isNpy(path: string): boolean {
  return kindOfPath(path) === "file" && bytesOnDemand(path).has(NPY_SIGNATURE);
}

async function listed(variables: Variable[]): Promise<Map<string, Listed>> {
  const entries = new Map<string, Listed>();
  for (const { open, ...entry } of variables) {
    const small = rankOf(entry) <= 1 && product(entry.shape) <= LIMITS.stateValues;
    const values = small ? readWhole(await open()).data : undefined;
    const summary = values &&
      {
        digest: createHash("sha1").update(bytesOf(values)).digest("base64"),
        first: values[0],
        last: values.at(-1)!,
      };
    entries.set(entry.name, { ...entry, summary });
  }
  return entries;
}

/** The attributes on which both agree. */
function shared(first: Attributes, second: Attributes): Attributes {
  return new Map([...first].filter(([key, value]) => String(second.get(key)) === String(value)));
}

/** The numbers and vectors that are the same in every file, such as the grid. These need no axis of cases. */
function constantNames(files: ListedFile[]): Set<string> {
  const all = [...files[0].variables.values()];
  const constant = all.filter(({ name, summary }) =>
    summary && files.every(({ variables }) => variables.get(name)?.summary?.digest === summary.digest)
  );
  // Copies of one state are still several cases.
  const highest = Math.max(...all.map(rankOf));
  const dataVary = all.some((one) => rankOf(one) === highest && !constant.includes(one));
  return new Set(constant.filter((one) => dataVary || rankOf(one) < highest).map(({ name }) => name));
}

/** Whether the files are called like frame_0, frame_1. A lost one would leave a jump in time, and is refused. */
function holdsFrames(names: string[]): boolean {
  const numbers = names.map((name) => name.replace(/\.\w+$/, "").match(/\d+(\.\d+)?/g)?.map(Number) ?? []);
  const onlyLastDiffers = numbers.every((own) => own.slice(0, -1).join() === numbers[0].slice(0, -1).join());
  if (!onlyLastDiffers || !names.every((name) => FRAME_NAME.test(name))) return false;
  const steps = numbers.slice(1).map((own, i) => own.at(-1)! - numbers[i].at(-1)!);
  const shortest = steps.reduce((a, b) => Math.min(a, b));
  const jump = steps.findIndex((step) => step > 1.5 * shortest);
  if (jump < 0) return true;
  throw new Unreadable(
    `its frames jump from ${quoted(names[jump])} to ${quoted(names[jump + 1])}. Add the missing files`,
  );
}

/** The time dimension, if each file's times start after those of the one before, as in Dedalus's sets. */
function continuedTime(files: ListedFile[]): Dimension | undefined {
  if (CASE_NAME.test(files[0].name)) return undefined;
  const time = [...files[0].variables.values()].flatMap(({ dimensions }) => dimensions ?? [])
    .find(({ name, coordinates }) =>
      name && coordinates && TIME_NAME.test(name) && TIME_NAME.test(leafOf({ name: coordinates }))
    );
  const times = files.map(({ variables }) => time && variables.get(time.coordinates!)?.summary);
  const followOn = times.every((own, i) => own && (i === 0 || own.first > times[i - 1]!.last));
  return followOn ? time : undefined;
}

/** Dedalus names the dimension of a vector of times after the vector, so such a vector is known by its sizes. */
function timeAxisOf({ name, shape, dimensions = [] }: Listed, time: Dimension, files: ListedFile[]): number {
  const named = dimensions.findIndex(({ coordinates }) => coordinates === time.coordinates);
  if (named >= 0 || shape.length !== 1) return named;
  const sizesOf = (name: string) => files.map(({ variables }) => variables.get(name)?.shape[0]).join();
  const varies = new Set(files.map(({ variables }) => variables.get(name)?.summary?.digest)).size > 1;
  return varies && sizesOf(name) === sizesOf(time.coordinates!) ? 0 : -1;
}

/** Every file must have the variable, with the same axes and units. Only `freeAxis` may differ in size. */
function checkAlike(files: ListedFile[], name: string, freeAxis: number): void {
  const what = name ? quoted(name) : "the array";
  const lacking = files.find(({ variables }) => !variables.has(name));
  if (lacking) throw new Unreadable(`${quoted(lacking.name)} in it lacks ${what}. Save every file alike`);
  const described = ({ variables }: ListedFile, freeAxis = -1) => {
    const { shape, dimensions, attributes } = variables.get(name)!;
    const axes = shape.map((size, axis) => {
      const { name, labels } = dimensions?.[axis] ?? {};
      return [name && quoted(name), axis !== freeAxis && size, labels && quoted(labels.join())].filter(
        Boolean,
      ).join(" ");
    });
    const units = attributes?.get("units");
    return shapeText(axes) + (units === undefined ? "" : ` with units ${quoted(String(units))}`);
  };
  const expected = described(files[0], freeAxis);
  const odd = files.find((file) => described(file, freeAxis) !== expected);
  if (!odd) return;
  throw new Unreadable(
    `${what} is ${described(files[0])} in ${quoted(files[0].name)}, but ${described(odd)} in ` +
      `${quoted(odd.name)}. Name one file, or keep only files of one kind in the folder`,
  );
}

/** All of the values in order, a few megabytes at a time. */
function* pieces(
  array: StoredArray,
  start = array.shape.map(() => 0),
  count = array.shape,
): Generator<FloatArray> {
  if (product(count) <= COPIED_VALUES) return yield array.read(start, count);
  const axis = count.findIndex((size) => size > 1);
  const half = Math.floor(count[axis] / 2);
  yield* pieces(array, start, count.with(axis, half));
  yield* pieces(array, start.with(axis, start[axis] + half), count.with(axis, count[axis] - half));
}
