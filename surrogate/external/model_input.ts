// Settles what a model takes, from what was stated, what an ONNX file declares, and the defaults.
import { product } from "../../runtime/support/arrays.ts";
import { rowsOf } from "../../systems/grid.ts";
import { stateShape, type System } from "../../systems/system.ts";
import {
  type Axes,
  axesText,
  type AxisSizes,
  channelAxis,
  forDimensions,
  hasCaseAxis,
  parseAxes,
  shapeOf,
} from "./model_axes.ts";
import { Misfit } from "./model_error.ts";
import type { ModelOptions, ModelPrecision } from "./model_options.ts";
import type { DeclaredInput } from "./protocol.ts";

/** The options once all that concerns the input is known. */
export type InputReading =
  & ModelOptions
  & Required<Pick<ModelOptions, "axes" | "history" | "inputFrames" | "grid" | "precision">>;

/** Is told each thing that was inferred, as a sentence. */
export type Say = (sentence: string) => void;

type DeclaredShape = DeclaredInput["shape"];

export const DEFAULT_AXES = "case,time,field,y,x";
const GRID_NAME = /grid|coord|mesh|^pos/i;
const FLOAT_TYPE = /^float(16|32|64)$/;

export function sizesOf(system: System, cases: number, frames: number): AxisSizes {
  return { case: cases, time: frames, field: system.fields.length, y: rowsOf(system), x: system.points };
}

/** Only an axis of size 1 may go unnamed. */
export function checkAxes(key: string, axes: Axes, sizes: AxisSizes): void {
  for (const name of ["time", "field", "y", "x"] as const) {
    if (sizes[name] === 1 || axes.flat().includes(name)) continue;
    throw new Misfit(`its ${key} ${axesText(axes)} leave out ${name}, which has size ${sizes[name]}. Add it`);
  }
}

/** An ONNX model's window comes first, unless the names say that its grid does. */
export function windowThenGrid<T extends { name: string }>(inputs: readonly T[]): T[] {
  return inputs.toSorted((a, b) => Number(GRID_NAME.test(a.name)) - Number(GRID_NAME.test(b.name)));
}

/** `inputs` are those of an ONNX model. Other kinds declare none. */
export function readInput(
  stated: ModelOptions,
  system: System,
  inputs: DeclaredInput[] | undefined,
  say: Say,
): InputReading {
  const known = inputs ? readDeclared(stated, system, inputs, say) : stated;
  const { inputFrames = 1, history = inputFrames, grid = "none", precision = "float64" } = known;
  const axes = forDimensions(known.axes ?? parseAxes(DEFAULT_AXES), system.dims);
  checkAxes("axes", axes, sizesOf(system, 1, history));
  if (inputFrames > history) {
    throw new Misfit(`its input-frames is ${inputFrames}, and its history only ${history}. Make them agree`);
  }
  if (inputFrames < history) {
    say(
      `Its history of ${history} starts as copies of the ${
        inputFrames > 1 ? "oldest input frame" : "initial state"
      }. ` +
        `If it was trained on true past frames, state input-frames=${history}`,
    );
  }
  const reading = { ...known, axes, history, inputFrames, grid, precision };
  if (grid !== "none") return { ...reading, ...readGrid(reading, system, say) };
  if (known.gridAxes ?? known.gridOrder ?? known.gridRange ?? known.gridEnd) {
    throw new Misfit("it has options for a grid, and takes none. State grid=last, grid=first or grid=input");
  }
  return reading;
}

function readGrid(reading: InputReading, system: System, say: Say): ModelOptions {
  const domain = [0, system.length, ...system.lengthY ? [0, system.lengthY] : []];
  const { gridRange = domain, gridEnd = "excluded", gridOrder = "x,y" } = reading;
  if (!reading.gridRange || !reading.gridEnd || !reading.gridOrder && system.dims === 2) {
    const [from, to, yFrom, yTo] = gridRange.map((end) => Number(end.toPrecision(6)));
    const alongY = yTo === undefined ? "" : ` along x and from ${yFrom} to ${yTo} along y`;
    say(
      `Its grid coordinates run from ${from} to ${to}${alongY}, with the end ${gridEnd}` +
        (system.dims === 2
          ? `, in the order ${gridOrder}. The options grid-range, grid-end and grid-order change that`
          : ". The options grid-range and grid-end change that"),
    );
  }
  const coordinates = { gridRange, gridEnd, ...system.dims === 2 && { gridOrder } };
  if (reading.grid !== "input") {
    if (channelAxis(reading.axes) >= 0) return coordinates;
    throw new Misfit(`its axes ${axesText(reading.axes)} have no place for the grid. Add a channel axis`);
  }
  const gridAxes = forDimensions(reading.gridAxes ?? likeTheWindow(reading.axes), system.dims);
  checkAxes("grid-axes", gridAxes, gridSizes(system));
  return { ...coordinates, gridAxes };
}

/** In a grid, the field axis counts the coordinates. */
export function gridSizes(system: System): AxisSizes {
  return { ...sizesOf(system, 1, 1), field: system.dims };
}

/** The window's axes with coordinates for its channels, and without a time axis of their own. */
function likeTheWindow(axes: Axes): Axes {
  const channel = channelAxis(axes);
  return axes.map((names, axis): Axes[number] => axis === channel ? ["time", "field"] : names)
    .filter((names) => names.join() !== "time");
}

function fits(declared: DeclaredShape, axes: Axes, shape: number[]): boolean {
  return declared.length === shape.length &&
    declared.every((size, axis) =>
      typeof size === "string" || axes[axis][0] === "case" || size === shape[axis]
    );
}

/** Fills in what the shapes and types of an ONNX model's inputs show. */
function readDeclared(stated: ModelOptions, system: System, inputs: DeclaredInput[], say: Say): ModelOptions {
  const [window, second, ...others] = windowThenGrid(inputs);
  const secondIsGrid = second && (stated.grid ? stated.grid === "input" : GRID_NAME.test(second.name));
  if (!window || others.length || second && !secondIsGrid || !second && stated.grid === "input") {
    throw new Misfit(
      `its inputs are [${inputs.map(({ name }) => name)}]. Export it with one input, the window, or with a ` +
        "second for the grid's coordinates, and then state grid=input",
    );
  }
  for (const { name, type } of inputs) {
    if (FLOAT_TYPE.test(type)) continue;
    throw new Misfit(`its input ${name} is ${type}. Export it with float16, float32 or float64`);
  }
  const precision = window.type as ModelPrecision;
  if (stated.precision && stated.precision !== precision) {
    throw new Misfit(`its input is ${precision}, not ${stated.precision}. Leave out the option precision`);
  }
  const known = readWindow({ ...stated, precision, ...second && { grid: "input" } }, system, window, say);
  if (!second) return known;

  const spatial = known.axes!.flat().filter((name) => name === "x" || name === "y").join();
  const usual = [`channel,${spatial}`, `${spatial},channel`, ...system.dims === 1 ? [spatial] : []];
  const candidates = stated.gridAxes
    ? [stated.gridAxes]
    : [likeTheWindow(known.axes!), ...usual.flatMap((text) => [text, `case,${text}`]).map(parseAxes)];
  const gridAxes = candidates.map((axes) => forDimensions(axes, system.dims))
    .find((axes) => fits(second.shape, axes, shapeOf(axes, gridSizes(system))));
  const shown = `${second.name} [${second.shape.join(", ")}]`;
  if (!gridAxes) {
    throw new Misfit(`its input ${shown} does not fit the grid of ${system.name}. State grid-axes`);
  }
  if (!stated.grid || !stated.gridAxes) {
    say(`Its input ${shown} is read as the grid's coordinates, with the axes ${axesText(gridAxes)}`);
  }
  return { ...known, gridAxes };
}

/** The first that fits is taken. Those with x first fit alone only on a rectangle. */
const USUAL_AXES = [
  DEFAULT_AXES,
  "case,channel,y,x",
  "case,y,x",
  "case,y,x,channel",
  "case,time,y,x,field",
  "case,y,x,time,field",
  "channel,y,x",
].flatMap((text) => [text, text.replace("y,x", "x,y")]).map(parseAxes);

function readWindow(stated: ModelOptions, system: System, window: DeclaredInput, say: Say): ModelOptions {
  const { dims } = system;
  const candidates = (stated.axes ? [stated.axes] : USUAL_AXES).map((axes) => forDimensions(axes, dims));
  // Any axes between the case and the grid may also be taken together, as channels.
  const between = window.shape.slice(1, -dims).map(Number);
  const merged = between.length && product(between)
    ? [[window.shape[0], product(between), ...window.shape.slice(-dims)]]
    : [];
  const readings = (stated.grid ? [stated.grid] : ["none", "last"] as const).flatMap((grid) =>
    candidates.flatMap((axes) =>
      (axes.at(-1)![0] === "x" ? [window.shape, ...merged] : [window.shape]).flatMap((declared) => {
        const history = fittingHistory(declared, axes, grid, stated.history ?? stated.inputFrames, system);
        return history ? [{ axes, history, grid }] : [];
      })
    )
  );
  const reading = readings.at(0);
  const shown = `[${window.shape.join(", ")}]`;
  if (!reading) {
    const wanted = `[case, history · ${stateShape(system).join(", ")}]`;
    throw new Misfit(
      `its input is ${shown}, and ${system.name} needs ${wanted}` +
        (stated.axes ?? stated.history ?? stated.inputFrames ?? stated.grid
          ? ", or what its options state"
          : "") +
        ". Name the system and the --points that it was made for, or state its axes and history with --model-option",
    );
  }

  const { axes, history, grid } = reading;
  const historyWasStated = stated.history ?? stated.inputFrames;
  if (!stated.axes || !historyWasStated) {
    const states = history === 1 ? "one state" : `a history of ${history} states`;
    const couldBeGrid = !stated.grid && !historyWasStated && grid === "none" &&
      fittingHistory(window.shape, axes, "last", undefined, system);
    say(
      `Its input ${shown} is read as ${axesText(axes)}, and holds ${states}` +
        (couldBeGrid
          ? ". If it takes the grid's coordinates as channels, state grid=last or grid=first"
          : ""),
    );
  }
  if (!stated.grid && grid === "last") {
    say(`Its last ${dims === 1 ? "channel is" : "two channels are"} read as the grid's coordinates`);
  }
  return { ...stated, ...reading };
}

/** The history with which a declared shape has these axes, if there is one. */
function fittingHistory(
  declared: DeclaredShape,
  axes: Axes,
  grid: InputReading["grid"],
  stated: number | undefined,
  system: System,
): number | undefined {
  const channel = channelAxis(axes);
  const extra = (axis: number) => axis === channel && (grid === "first" || grid === "last") ? system.dims : 0;
  const shapeWith = (history: number) => shapeOf(axes, sizesOf(system, 1, history));
  const time = axes.findIndex((names) => names.includes("time"));
  const history = stated ?? (time < 0 ? 1 : (Number(declared[time]) - extra(time)) / shapeWith(1)[time]);
  const namesAll = channel >= 0
    ? time >= 0 || history === 1
    : history * system.fields.length === 1 && grid !== "first" && grid !== "last";
  // A free first axis is the case's, whatever else would fit.
  const caseAgrees = hasCaseAxis(axes) || typeof declared[0] === "number";
  const isWhole = Number.isInteger(history) && history >= 1;
  const shape = shapeWith(history).map((size, axis) => size + extra(axis));
  return isWhole && namesAll && caseAgrees && fits(declared, axes, shape) ? history : undefined;
}
