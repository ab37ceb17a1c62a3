// Turns a reading of a model into the plan that its process follows, and states into what that process holds.
//
// The process keeps its states in the model's own order of axes and in the model's own units, as the user's own
// loop would. So transposing and normalising happen here, once for each frame that crosses.
import { type FloatArray, range } from "../../runtime/support/arrays.ts";
import { stateSize, type System } from "../../systems/system.ts";
import {
  type Axes,
  type AxisName,
  type AxisSizes,
  channelAxis,
  hasCaseAxis,
  isIdentity,
  memoryOrder,
  shapeOf,
  transposedIndices,
  withoutCase,
} from "./model_axes.ts";
import { Misfit } from "./model_error.ts";
import { gridSizes, type InputReading, sizesOf } from "./model_input.ts";
import { typedKey } from "./model_options.ts";
import type { Reading } from "./model_output.ts";
import type { Arrangement, InputPlan, StepPlan } from "./protocol.ts";

const OUR_STATE_ORDER: AxisName[] = ["field", "y", "x"];

function stateOrderOf({ axes }: InputReading): AxisName[] {
  return memoryOrder(axes).filter((name) => name !== "time");
}

function arrangement(reading: InputReading, axes: Axes, sizes: AxisSizes): Arrangement {
  const held = ["time", ...stateOrderOf(reading)];
  return {
    order: memoryOrder(axes).map((name) => held.indexOf(name)),
    shape: shapeOf(withoutCase(axes), sizes),
  };
}

export function inputPlanOf(reading: InputReading, system: System): InputPlan {
  const { precision, framework, device, history, axes } = reading;
  const sizes = sizesOf(system, 1, history);
  return {
    precision,
    framework,
    device,
    hasCaseAxis: hasCaseAxis(axes),
    stateShape: stateOrderOf(reading).map((name) => sizes[name]),
    history,
    input: arrangement(reading, axes, sizes),
    grid: gridOf(reading, system),
  };
}

export function stepPlanOf(reading: Reading, system: System): StepPlan {
  const { outputFrames, outputAxes } = reading;
  const increment = reading.output === "increment";
  const [mean, std, outputMean, outputStd] = (["mean", "std", "outputMean", "outputStd"] as const)
    .map((name) => forEachValue(reading, name, system));
  // An output stands for output × outputStd + outputMean, and the process holds (state − mean) / std.
  const scale = std.map((std, i) => (reading.outputStd ? outputStd[i] : std) / std);
  const shift = std.map((std, i) =>
    increment ? outputMean[i] / std : reading.outputMean ? (outputMean[i] - mean[i]) / std : 0
  );
  return {
    ...inputPlanOf(reading, system),
    outputFrames,
    output: arrangement(reading, outputAxes, sizesOf(system, 1, outputFrames)),
    increment,
    rescale: reading.outputMean ?? reading.outputStd ? { scale, shift } : undefined,
  };
}

function gridOf(reading: InputReading, system: System): InputPlan["grid"] {
  const { grid: place, gridRange, gridEnd, gridOrder } = reading;
  if (place === "none") return undefined;
  const axis = channelAxis(withoutCase(reading.axes));
  const axes = place === "input"
    ? withoutCase(reading.gridAxes!)
    : withoutCase(reading.axes).map((names, i): AxisName[] => i === axis ? ["field"] : names);
  // A window with a time axis of its own has the coordinates beside the fields of each of its frames.
  const repeats = place !== "input" && axes.flat().includes("time") ? reading.history : 1;
  const sizes = { ...gridSizes(system), time: repeats };

  const [xFrom, xTo, yFrom = xFrom, yTo = xTo] = gridRange!;
  const along = (from: number, to: number, points: number, index: number) =>
    from + (to - from) * index / (gridEnd === "included" ? points - 1 : points);
  const ours: AxisName[] = ["time", ...OUR_STATE_ORDER];
  const indices = transposedIndices(
    ours.map((name) => sizes[name]),
    memoryOrder(axes).map((name) => ours.indexOf(name)),
  );
  const values = Array.from(indices, (index) => {
    const x = index % sizes.x;
    const y = Math.floor(index / sizes.x) % sizes.y;
    const coordinate = Math.floor(index / (sizes.x * sizes.y)) % system.dims;
    const isY = system.dims === 2 && coordinate === (gridOrder === "y,x" ? 0 : 1);
    return isY ? along(yFrom, yTo, sizes.y, y) : along(xFrom, xTo, sizes.x, x);
  });
  return {
    place,
    axis,
    hasCaseAxis: hasCaseAxis(reading.gridAxes ?? reading.axes),
    shape: shapeOf(axes, sizes),
    values,
  };
}

/** For each value of a state in the model's order, its index in ours. */
function ourIndices(reading: InputReading, system: System): Int32Array {
  const sizes = sizesOf(system, 1, 1);
  return transposedIndices(
    OUR_STATE_ORDER.map((name) => sizes[name]),
    stateOrderOf(reading).map((name) => OUR_STATE_ORDER.indexOf(name)),
  );
}

/** A mean or a standard deviation, spread over a state in the model's order. */
function forEachValue(
  reading: InputReading,
  name: "mean" | "std" | "outputMean" | "outputStd",
  system: System,
): number[] {
  const state = stateSize(system);
  const fields = system.fields.length;
  const values = reading[name] ?? [/mean/i.test(name) ? 0 : 1];
  if (values.length === state) return values;
  if (values.length === 1) return range(state).fill(values[0]);
  if (values.length === fields) {
    return Array.from(ourIndices(reading, system), (index) => values[Math.floor(index * fields / state)]);
  }
  throw new Misfit(
    `its ${
      typedKey(name)
    } has ${values.length} numbers. Give one, or one for each field (${fields}), or one for ` +
      `each value of a state (${state})`,
  );
}

/** Copies one state, between our order and units and the model's. */
export interface StateConverter {
  /** Whether the two are the same. */
  isCopy: boolean;
  toModel(ours: FloatArray, theirs: FloatArray): void;
  fromModel(theirs: FloatArray, ours: FloatArray): void;
}

export function stateConverter(reading: InputReading, system: System): StateConverter {
  const indices = ourIndices(reading, system);
  if (isIdentity(indices) && !reading.mean && !reading.std) {
    return {
      isCopy: true,
      toModel: (ours, theirs) => theirs.set(ours),
      fromModel: (theirs, ours) => ours.set(theirs),
    };
  }
  const mean = Float64Array.from(forEachValue(reading, "mean", system));
  const std = Float64Array.from(forEachValue(reading, "std", system));
  return {
    isCopy: false,
    toModel(ours, theirs) {
      for (let i = 0; i < indices.length; i++) theirs[i] = (ours[indices[i]] - mean[i]) / std[i];
    },
    fromModel(theirs, ours) {
      for (let i = 0; i < indices.length; i++) ours[indices[i]] = theirs[i] * std[i] + mean[i];
    },
  };
}
