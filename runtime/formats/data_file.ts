import { type FloatArray, range } from "../support/arrays.ts";
import { chooseVariables } from "./choose_variables.ts";
import { conventionOf } from "./conventions.ts";
import { repeatsEndPoint } from "./end_point.ts";
import { fileParameters, PARAMETER_NAMES, type ParameterName, readQuantities } from "./file_parameters.ts";
import { frameReader, type ReadFrames, type Span } from "./frame_reader.ts";
import { inferAxes } from "./infer_axes.ts";
import { cleanRoles, type Layout, layoutOf, parseAxes, roleOf, sizeAlong } from "./layout.ts";
import { checkLimit, LIMITS } from "./limits.ts";
import { openContainer } from "./list_variables.ts";
import { type Expected, Inquiry, type ReadOptions } from "./read_options.ts";
import { floatArray } from "./stored_array.ts";
import { reading, shapeText, Unreadable } from "./unreadable.ts";

/** States or trajectories in a file of any format and layout, seen as `[case, time, field, (y,) x]`. */
export interface DataFile extends Disposable {
  cases: number;
  /** With frame 0. A file opened for its states has 1. */
  frames: number;
  /** How many frames follow those, in a file opened for its states. `read` reaches them too. */
  laterFrames: number;
  /** Along each axis, without a repeated end point. */
  points: number;
  /** Whether `read` gives float32. */
  single: boolean;
  /** What was inferred, a line each. A clean file has none. */
  notes: string[];
  /** What the file states for one case. */
  parameters(caseIndex: number): Partial<Record<ParameterName, number>>;
  /** The parameters that differ between cases. */
  varying: ParameterName[];
  /** `[frame, field, (y,) x]`. Reading case by case, and each in time order, is fastest. */
  read(caseIndex: number, firstFrame: number, frames: number): Promise<FloatArray>;
}

/** Opens initial states, or one frame of trajectories. It refuses a state that is not finite. */
export function openStates(path: string, expected: Expected, options: ReadOptions = {}): Promise<DataFile> {
  return reading(path, () => open(path, new Inquiry("states", expected, options)));
}

export function openTrajectories(
  path: string,
  expected: Expected,
  options: ReadOptions = {},
): Promise<DataFile> {
  return reading(path, () => open(path, new Inquiry("trajectories", expected, options)));
}

async function open(path: string, inquiry: Inquiry): Promise<DataFile> {
  using resources = new DisposableStack();
  const { expected, options, notes } = inquiry;
  const { variables: all } = await openContainer(path, inquiry, resources);
  const variables = await chooseVariables(all, inquiry);
  const { shape } = variables[0];
  if (shape.includes(0)) {
    throw new Unreadable(`its array ${shapeText(shape)} is empty. Save at least one state`);
  }
  const arrays = [];
  for (const variable of variables) arrays.push(await variable.open());
  const convention = conventionOf(variables[0], all);
  const quantities = await readQuantities(variables[0], all, convention);
  if (convention.note) notes.push(convention.note);

  const fields = expected.fields.length / arrays.length;
  const axes = options.axes ?? convention.roles?.join();
  const layout = axes === undefined
    ? inferAxes(
      arrays[0],
      fields,
      { x: quantities.x?.values.length, t: quantities.t?.values.length },
      inquiry,
    )
    : parseAxes(axes, shape, fields, inquiry);
  if (options.axes === undefined) noteAxes(layout, shape, inquiry);
  const [cases, frames, storedPoints] = [layout.case, layout.time, layout.x].map((axis) =>
    sizeAlong(shape, axis)
  );
  checkLimit(cases, LIMITS.cases, "cases");
  checkLimit(
    expected.fields.length * storedPoints ** expected.dims,
    LIMITS.stateValues,
    "values in one state",
  );
  const known = convention.distinctPoints && !options.endPoint;
  const points = storedPoints - (!known && repeatsEndPoint(arrays[0], layout, inquiry) ? 1 : 0);
  if (points < storedPoints && !options.endPoint) {
    notes.push(`dropped the last of ${storedPoints} points, which repeats the first`);
  }

  const wanted = select(cases, frames, inquiry);
  const { first, end } = wanted.cases;
  const sizes = { cases, frames, storedPoints, points };
  const stated = fileParameters(quantities, convention, sizes, inquiry.holds === "trajectories");
  const values = PARAMETER_NAMES.flatMap((name) => {
    const each = stated[name];
    return each ? [{ name, each: each.length > 1 ? each.slice(first, end) : each }] : [];
  });
  const varying = values.filter(({ each }) => each.some((value) => value !== each[0])).map(({ name }) =>
    name
  );
  if (values.length) {
    const told = values.map(({ name, each }) =>
      varying.includes(name) ? `${name} by case` : `${name} ${Number(each[0].toPrecision(7))}`
    );
    notes.push(`it states ${told.join(", ")}`);
  }

  const single = arrays.every((array) => array.single);
  const reach = { cases: wanted.cases, frames: { first: wanted.frames.first, end: frames } };
  const readers = arrays.map((array) => frameReader(array, layout, points, reach));
  const read = readers.length === 1 ? readers[0] : interleaved(readers, single, points ** expected.dims);
  if (inquiry.holds === "states") checkFinite(read, wanted);
  const owned = resources.move();
  const file: DataFile = {
    cases: end - first,
    frames: wanted.frames.end - wanted.frames.first,
    laterFrames: frames - wanted.frames.end,
    points,
    single,
    notes: notes.map((note) => `Reading ${JSON.stringify(path)}: ${note}`),
    parameters: (index) => Object.fromEntries(values.map(({ name, each }) => [name, each[index] ?? each[0]])),
    varying,
    read: (index, frame, count) =>
      reading(path, () => {
        if (index < 0 || index >= file.cases || frame < 0 || frame + count > file.frames + file.laterFrames) {
          throw new RangeError(`No frames ${frame} to ${frame + count - 1} of case ${index} in ${path}`);
        }
        return read(first + index, wanted.frames.first + frame, count);
      }),
    [Symbol.dispose]: () => owned.dispose(),
  };
  return file;
}

function noteAxes(layout: Layout, shape: number[], { expected, notes }: Inquiry): void {
  const clean = layoutOf(cleanRoles(expected.dims, layout.time !== undefined));
  const roles = shape.map((_, axis) => roleOf(layout, axis) ?? 1);
  if (roles.join() === Object.keys(clean).join()) return;
  notes.push(`took the axes of ${shapeText(shape)} as ${shapeText(roles)}`);
}

function select(cases: number, frames: number, inquiry: Inquiry): { cases: Span; frames: Span } {
  const { cases: span = { first: 0, end: cases }, frame = 0 } = inquiry.options;
  if (span.end > cases) {
    throw new Unreadable(`its cases run from 0 to ${cases - 1}. Keep ${inquiry.flag("case")} within them`);
  }
  if (inquiry.holds === "trajectories") return { cases: span, frames: { first: 0, end: frames } };
  if (frame >= frames) {
    throw new Unreadable(`its frames run from 0 to ${frames - 1}. Keep --frame within them`);
  }
  if (frames > 1 && inquiry.options.frame === undefined) {
    inquiry.notes.push(`starting from frame 0 of ${frames}; --frame chooses another`);
  }
  return { cases: span, frames: { first: frame, end: frame + 1 } };
}

/** Joins fields that are stored as arrays of their own. */
function interleaved(readers: ReadFrames[], single: boolean, fieldSize: number): ReadFrames {
  return (caseIndex, firstFrame, frames) => {
    const result = floatArray(single, frames * readers.length * fieldSize);
    readers.forEach((read, field) => {
      const values = read(caseIndex, firstFrame, frames);
      for (const frame of range(frames)) {
        const part = values.subarray(frame * fieldSize, (frame + 1) * fieldSize);
        result.set(part, (frame * readers.length + field) * fieldSize);
      }
    });
    return result;
  };
}

function checkFinite(read: ReadFrames, { cases, frames }: { cases: Span; frames: Span }): void {
  for (let index = cases.first; index < cases.end; index++) {
    const state = read(index, frames.first, 1);
    const at = state.findIndex((value) => !Number.isFinite(value));
    if (at < 0) continue;
    throw new Unreadable(
      `the initial state of case ${index} has ${state[at]} at position ${at}. Repair or remove that case`,
    );
  }
}
