// The way in to users' data. A file is listed (`list_variables.ts`), what it states is gathered
// (`layouts/description.ts`), its axes are chosen (`layouts/choose_axes.ts`), and its frames are read on demand.
import { type FloatArray, product, range } from "../support/arrays.ts";
import { cleanRoles, type Layout, type Role, roleOf, sizeAlong } from "./layout.ts";
import { type AxesTest, chooseAxes } from "./layouts/choose_axes.ts";
import { describe, type Description } from "./layouts/description.ts";
import { repeatsEndPoint } from "./layouts/end_point.ts";
import {
  frameReader,
  joinedFields,
  type ReadFrames,
  reorderedFields,
  type Span,
} from "./layouts/frame_reader.ts";
import { layoutIn } from "./layouts/named_axes.ts";
import { findFields } from "./layouts/names.ts";
import { type StatedParameters, statedParameters } from "./layouts/parameters.ts";
import { checkLimit, LIMITS } from "./limits.ts";
import { openContainer } from "./list_variables.ts";
import { type Expected, Inquiry, type ReadOptions } from "./read_options.ts";
import { reading, shapeText, Unreadable } from "./unreadable.ts";

/** An array with one choice of roles for its axes, seen as `[case, time, field, (y,) x]`. */
export interface Reading {
  cases: number;
  /** With frame 0. A file opened for its states has 1. */
  frames: number;
  /** How many frames follow those, in a file opened for its states. `read` reaches them too. */
  laterFrames: number;
  /** Along x, without a repeated end point. */
  points: number;
  /** The same as `[(y,) x]`. */
  grid: number[];
  /** Whether `read` gives float32. */
  single: boolean;
  /** The roles of the stored axes in order, with 1 for an axis of size 1 that has none. */
  axes: (Role | 1)[];
  /** Each parameter that the file states, and where. */
  stated: StatedParameters;
  /** Their values for one case. The length along y is left out where it is that along x. */
  parameters(caseIndex: number): Partial<Record<string, number>>;
  /** The parameters that differ between cases. */
  varying: string[];
  /** The file's family gives the vorticity the other sign, so `read` gives minus what is stored. */
  isNegated: boolean;
  /** `[frame, field, (y,) x]`. Reading case by case, and each in time order, is fastest. */
  read(caseIndex: number, firstFrame: number, frames: number): Promise<FloatArray>;
}

/** States or trajectories in a file of any format and layout. */
export interface DataFile extends Reading, Disposable {
  path: string;
  /** The evidence for `axes`, in words. */
  axesSource: string;
  /** What was inferred, a line each. A clean file has none. */
  notes: string[];
  /** Reasons to doubt the reading. */
  warnings: string[];
}

/** Tells which reading of a file is right, where the file does not state its axes. */
export interface ReadingTest {
  /** What the readings are tried against, as in "the equation". */
  source: string;
  /** The one that clearly fits, if any does. The likeliest comes first. */
  best(readings: Reading[]): Promise<Reading | undefined>;
}

/** Opens initial states, or one frame of trajectories. It refuses a state that is not finite. */
export function openStates(
  path: string,
  expected: Expected,
  options: ReadOptions = {},
  test?: ReadingTest,
): Promise<DataFile> {
  return reading(path, () => open(path, new Inquiry("states", expected, options), test));
}

export function openTrajectories(
  path: string,
  expected: Expected,
  options: ReadOptions = {},
  test?: ReadingTest,
): Promise<DataFile> {
  return reading(path, () => open(path, new Inquiry("trajectories", expected, options), test));
}

async function open(path: string, inquiry: Inquiry, test: ReadingTest | undefined): Promise<DataFile> {
  using resources = new DisposableStack();
  const description = await describe(path, await openContainer(path, inquiry, resources), inquiry);
  const { layout, source } = await chooseAxes(
    description,
    inquiry,
    test && axesTest(test, path, description, inquiry),
  );
  const { shape } = description.parts[0].variable;
  const axes = rolesOf(layout, shape);
  if (inquiry.options.axes === undefined && !isCleanOrder(axes)) {
    inquiry.notes.push(`took the axes of ${shapeText(shape)} as ${shapeText(axes)}`);
  }
  const file = readingOf(path, description, layout, inquiry, "ahead");
  if (inquiry.holds === "states") await checkFinite(file, inquiry.options.cases?.first ?? 0);
  const owned = resources.move();
  const about = (text: string) => `${JSON.stringify(path)}: ${text}`;
  return {
    ...file,
    path,
    axesSource: source,
    notes: inquiry.notes.map((note) => `Reading ${about(note)}`),
    warnings: inquiry.warnings.map(about),
    [Symbol.dispose]: () => owned.dispose(),
  };
}

function rolesOf(layout: Layout, shape: number[]): Reading["axes"] {
  return shape.map((_, axis) => roleOf(layout, axis) ?? 1);
}

/** Whether the axes are `[case, (time,) field, (y,) x]`. Any of the first three may be an unnamed 1. */
export function isCleanOrder(axes: Reading["axes"]): boolean {
  return [true, false].some((withTime) => {
    const clean = cleanRoles(axes.includes("y") ? 2 : 1, withTime);
    return clean.length === axes.length && axes.every((role, axis) => role === 1 || role === clean[axis]);
  });
}

/** Hands `test` the whole trajectories in each layout that can be read at all. */
function axesTest(test: ReadingTest, path: string, description: Description, inquiry: Inquiry): AxesTest {
  return {
    source: test.source,
    async best(layouts) {
      const trials = layouts.flatMap((layout) => {
        const quiet = new Inquiry("trajectories", inquiry.expected, inquiry.options);
        try {
          return [{ layout, reading: readingOf(path, description, layout, quiet, "exactly") }];
        } catch (error) {
          if (error instanceof Unreadable) return [];
          throw error;
        }
      });
      const best = await test.best(trials.map(({ reading }) => reading));
      return trials.find(({ reading }) => reading === best)?.layout;
    },
  };
}

/** Reading "ahead" pays when every frame will be wanted, and "exactly" when only a few will. */
function readingOf(
  path: string,
  description: Description,
  layout: Layout,
  inquiry: Inquiry,
  how: "ahead" | "exactly",
): Reading {
  const { shape } = description.parts[0].variable;
  const cases = sizeAlong(shape, layout.case);
  const frames = sizeAlong(shape, layout.time);
  checkLimit(cases, LIMITS.cases, "cases");
  const grid = distinctPoints(description, layout, inquiry);
  const wanted = select(cases, frames, inquiry);
  const count = wanted.cases.end - wanted.cases.first;

  const stated = statedParameters(description, layout, grid, inquiry);
  const each = [...stated.parameters];
  const isNegated = description.convention?.negatesVorticity ?? false;
  const readAhead = stateReader(description, layout, grid, wanted, inquiry);
  return {
    cases: count,
    frames: wanted.frames.end - wanted.frames.first,
    laterFrames: frames - wanted.frames.end,
    points: grid.at(-1)!,
    grid,
    isNegated,
    single: description.parts.every(({ array }) => array.single),
    axes: rolesOf(layout, shape),
    stated,
    parameters(index) {
      const { lengthY, ...values } = Object.fromEntries(each.map(([name, { of }]) => [name, of(index)]));
      return lengthY === undefined || lengthY === values.length ? values : { ...values, lengthY };
    },
    varying: each.filter(([, { of }]) => range(count).some((i) => of(i) !== of(0))).map(([name]) => name),
    read: (index, frame, length) =>
      reading(path, () => {
        const box = {
          cases: span(wanted.cases.first + index, 1),
          frames: span(wanted.frames.first + frame, length),
        };
        if (index < 0 || index >= count || frame < 0 || box.frames.end > frames) {
          throw new RangeError(`No frames ${frame} to ${frame + length - 1} of case ${index} in ${path}`);
        }
        const read = how === "ahead" && box.frames.end <= wanted.frames.end
          ? readAhead
          : stateReader(description, layout, grid, box, inquiry);
        const values = read(box.cases.first, box.frames.first, length);
        return isNegated ? values.map((value) => -value) : values;
      }),
  };
}

function span(first: number, length: number): Span {
  return { first, end: first + length };
}

/** `[(y,) x]`, without a repeated end point. */
function distinctPoints({ parts, convention }: Description, layout: Layout, inquiry: Inquiry): number[] {
  const { expected, options } = inquiry;
  const stored = [layout.y, layout.x].flatMap((axis) =>
    axis === undefined ? [] : parts[0].variable.shape[axis]
  );
  checkLimit(expected.fields.length * product(stored), LIMITS.stateValues, "values in one state");
  if (convention?.distinctPoints && !options.endPoint) return stored;
  if (!repeatsEndPoint(parts[0].array, layout, inquiry)) return stored;
  if (!options.endPoint) {
    inquiry.notes.push(`dropped the last of ${stored.at(-1)} points, which repeats the first`);
  }
  return stored.map((size) => size - 1);
}

function select(cases: number, frames: number, inquiry: Inquiry): { cases: Span; frames: Span } {
  const { cases: chosen = span(0, cases), frame = 0 } = inquiry.options;
  if (chosen.end > cases) {
    throw new Unreadable(`its cases run from 0 to ${cases - 1}. Keep ${inquiry.flag("case")} within them`);
  }
  if (inquiry.holds === "trajectories") return { cases: chosen, frames: span(0, frames) };
  if (frame >= frames) {
    throw new Unreadable(`its frames run from 0 to ${frames - 1}. Keep --frame within them`);
  }
  if (frames > 1 && inquiry.options.frame === undefined) {
    inquiry.notes.push(`starting from frame 0 of ${frames}; --frame chooses another`);
  }
  return { cases: chosen, frames: span(frame, 1) };
}

/** Reads all fields, in the system's order. */
function stateReader(
  { parts }: Description,
  layout: Layout,
  grid: number[],
  wanted: { cases: Span; frames: Span },
  { expected }: Inquiry,
): ReadFrames {
  const first = parts[0].variable;
  const fieldSize = product(grid);
  const readers = parts.map(({ variable, array }) =>
    frameReader(array, layoutIn(variable, first, layout), grid, wanted)
  );
  if (readers.length > 1) return joinedFields(readers, parts.every(({ array }) => array.single), fieldSize);
  const labels = first.dimensions?.[layout.field!]?.labels;
  const order = labels?.length === expected.fields.length ? findFields(labels, expected.fields) : undefined;
  const isInOrder = !order || order.every((stored, field) => stored === field);
  return isInOrder ? readers[0] : reorderedFields(readers[0], order, fieldSize);
}

async function checkFinite(file: Reading, firstCase: number): Promise<void> {
  for (const index of range(file.cases)) {
    const state = await file.read(index, 0, 1);
    const at = state.findIndex((value) => !Number.isFinite(value));
    if (at < 0) continue;
    const found = `${state[at]} at position ${at}`;
    throw new Unreadable(
      `the initial state of case ${firstCase + index} has ${found}. Repair or remove that case`,
    );
  }
}
