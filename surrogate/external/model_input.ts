// Settles what a model takes, from its options and their defaults.
import { rowsOf } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import { type Axes, axesText, type AxisSizes, channelAxis, forDimensions, parseAxes } from "./model_axes.ts";
import { Misfit } from "./model_error.ts";
import type { ModelOptions } from "./model_options.ts";

/** The options once all that concerns the input is known. */
export type InputReading =
  & ModelOptions
  & Required<Pick<ModelOptions, "axes" | "history" | "inputFrames" | "grid" | "precision">>;

/** Is told each thing that was inferred, as a sentence. */
export type Say = (sentence: string) => void;

export const DEFAULT_AXES = "case,time,field,y,x";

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

export function readInput(known: ModelOptions, system: System, say: Say): InputReading {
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
export function likeTheWindow(axes: Axes): Axes {
  const channel = channelAxis(axes);
  return axes.map((names, axis): Axes[number] => axis === channel ? ["time", "field"] : names)
    .filter((names) => names.join() !== "time");
}
