// Infers model options from the shapes and types of the inputs that an ONNX file declares.
import { product } from "../../runtime/support/arrays.ts";
import { stateShape, type System } from "../../systems/system.ts";
import {
  type Axes,
  axesText,
  channelAxis,
  forDimensions,
  hasCaseAxis,
  parseAxes,
  shapeOf,
} from "./model_axes.ts";
import { Misfit } from "./model_error.ts";
import {
  DEFAULT_AXES,
  gridSizes,
  type InputReading,
  likeTheWindow,
  type Say,
  sizesOf,
} from "./model_input.ts";
import { type ModelOptions, type ModelPrecision, typedOptions } from "./model_options.ts";
import type { DeclaredInput } from "./protocol.ts";

type DeclaredShape = DeclaredInput["shape"];

const GRID_NAME = /grid|coord|mesh|^pos/i;
const FLOAT_TYPE = /^float(16|32|64)$/;

/** An ONNX model's window comes first, unless the names say that its grid does. */
export function windowThenGrid<T extends { name: string }>(inputs: readonly T[]): T[] {
  return inputs.toSorted((a, b) => Number(GRID_NAME.test(a.name)) - Number(GRID_NAME.test(b.name)));
}

function fits(declared: DeclaredShape, axes: Axes, shape: number[]): boolean {
  return declared.length === shape.length &&
    declared.every((size, axis) =>
      typeof size === "string" || axes[axis][0] === "case" || size === shape[axis]
    );
}

/** The stated options, and those that the inputs show. */
export function readDeclared(
  stated: ModelOptions,
  system: System,
  inputs: DeclaredInput[],
  say: Say,
): ModelOptions {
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
    const { axes, history, inputFrames, grid } = stated;
    const options = Object.entries(typedOptions({ axes, history, inputFrames, grid })).map((pair) =>
      pair.join("=")
    );
    const wanted = options.length
      ? `which does not fit ${options.join(" and ")} on states of [${stateShape(system).join(", ")}]`
      : `and ${system.name} needs [case, history · ${stateShape(system).join(", ")}]`;
    throw new Misfit(
      `its input is ${shown}, ${wanted}. Name the system and the --points that it was made for, or state its axes ` +
        "and history with --model-option",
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
