// Tries one step of a model against the truth. A model that is fed in the wrong way still gives numbers, and would
// only seem to be a bad model.
import { type FloatArray, range, sum } from "../../runtime/support/arrays.ts";
import { type Contender, framesOfCases } from "../../systems/contender.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { type Axes, channelAxis } from "./model_axes.ts";
import { Misfit, ModelError } from "./model_error.ts";
import { type ModelOptions, typedOptions } from "./model_options.ts";
import type { Reading } from "./model_output.ts";

/** Errors here are mean squares. A model with under this share of the error of doing nothing has no slip. */
const CLEARLY_WORKING = 0.01;
/** A model that does nothing differs from "nothing changes" by its rounding. */
const ROUNDING = { share: 0.05, float16: 1e-6, bfloat16: 1e-4, float32: 1e-13, float64: 1e-13 };
/** Another reading is named if it divides the error by this much. */
const CLEARLY_BETTER = 10;

/** The model under the options that it has, and the way to run it under others. */
export interface Subject {
  name: string;
  contender: Contender;
  /** Absent for one of our own networks, which can be read in only one way. */
  options?: { reading: Reading; withChanges(changes: ModelOptions): Promise<Contender> };
}

interface Slip {
  /** Follows "The likely slip is that". */
  cause: string;
  changes: ModelOptions;
}

interface Step {
  past: Float64Array;
  before: Float64Array;
  after: Float64Array;
}

const meanProduct = (a: FloatArray, b: FloatArray): number =>
  sum(Float64Array.from(a, (value, i) => value * b[i])) / a.length;
const minus = (a: FloatArray, b: FloatArray): Float64Array =>
  Float64Array.from(a, (value, i) => value - b[i]);
const meanSquare = (values: FloatArray): number => meanProduct(values, values);
const rounded = (value: number): number => Number(value.toPrecision(3));

/** `truth` is `[case, frame, …]`: the contender's past frames, the initial state and the frame after it. */
export async function tryOneStep(
  subject: Subject,
  system: System,
  truth: FloatArray,
): Promise<string | undefined> {
  const step = stepOf(truth, (subject.contender.pastFrames ?? 0) + 2, system);
  const errorOf = (frame: FloatArray): number => {
    const error = meanSquare(minus(frame, step.after));
    return Number.isNaN(error) ? Infinity : error;
  };
  const predicted = await takeStep(subject.contender, step, system);
  const error = errorOf(predicted);
  const idleError = errorOf(step.before);
  const rounding = ROUNDING[subject.options?.reading.precision ?? "float32"] * meanSquare(step.after);
  if (error <= CLEARLY_WORKING * idleError + rounding) return undefined;
  if (meanSquare(minus(predicted, step.before)) <= rounding) return undefined;
  const isWorseThanIdle = error > (1 + ROUNDING.share) * idleError + rounding;

  let best: Slip & { error: number } | undefined;
  for (const slip of subject.options ? slipsOf(subject.options.reading, system, step, isWorseThanIdle) : []) {
    try {
      const other = errorOf(await takeStep(await subject.options!.withChanges(slip.changes), step, system));
      if (other < (best?.error ?? error)) best = { ...slip, error: other };
    } catch (failure) {
      if (failure instanceof Misfit || failure instanceof ModelError && failure.isMisfit) continue;
      // The model may fail on what it was not made for, and could hang again on the next try.
      if (failure instanceof ModelError) break;
      throw failure;
    }
  }
  // A reading that makes the model do almost nothing cures no slip, however much it gains.
  const enough = Math.max(
    Math.min(error / CLEARLY_BETTER, 0.8 * idleError),
    isWorseThanIdle ? idleError / 2 : 0,
  );
  const cures = best && best.error < enough;
  if (!isWorseThanIdle && !cures) return undefined;

  const shown = (value: number) => Number.isFinite(value) ? value.toExponential(1) : "not finite";
  const finding =
    `One step of ${subject.name} ${isWorseThanIdle ? "is worse than doing nothing" : "seems misread"}: ` +
    `its MSE is ${shown(error)}, and that of "Nothing changes" ${shown(idleError)}`;
  const fitted = isWorseThanIdle ? fittedSlip(predicted, step, system) : undefined;
  if (fitted && !(cures && best!.error < fitted.error)) {
    return `${finding}. The likely slip is that ${fitted.cause}`;
  }
  if (!cures) return `${finding}. ${generalAdvice(subject.options?.reading)}`;
  const statement = Object.entries(typedOptions(best!.changes)).map(([key, value]) => `${key}=${value}`);
  return `${finding}. The likely slip is that ${best!.cause}: with the model option ${
    statement.join(" and ")
  }, ` +
    `its MSE is ${shown(best!.error)}`;
}

function stepOf(truth: FloatArray, frames: number, system: System): Step {
  const state = stateSize(system);
  const cases = truth.length / (frames * state);
  const cut = (first: number, count: number) => framesOfCases(truth, { cases, state }, first, count);
  return { past: cut(0, frames - 2), before: cut(frames - 2, 1), after: cut(frames - 1, 1) };
}

export async function takeStep(
  contender: Contender,
  { before, past }: Omit<Step, "after">,
  system: System,
): Promise<FloatArray> {
  const rollout = await contender.open({ cases: before.length / stateSize(system), frames: 1 });
  try {
    await rollout.start(before, past);
    return (await rollout.advance(1)).slice();
  } finally {
    rollout.close();
  }
}

/** The other readings that are worth a try. Some slips spoil only part of a step, and others all of it. */
function slipsOf(reading: Reading, system: System, step: Step, isWorseThanIdle: boolean): Slip[] {
  const { axes, outputAxes, grid, history } = reading;
  const fields = system.fields.length;
  const slips: Slip[] = [];
  const suspect = (cause: string, changes: ModelOptions) => slips.push({ cause, changes });
  const swapping = (a: string, b: string): ModelOptions => {
    const swapped = (axes: Axes) =>
      axes.map((names) => names.map((name) => name === a ? b : name === b ? a : name));
    return {
      axes: swapped(axes) as Axes,
      ...outputAxes !== axes && { outputAxes: swapped(outputAxes) as Axes },
    };
  };

  if (system.dims === 2) suspect("it has x and y the other way round", swapping("x", "y"));
  if (history > 1 && fields > 1 && axes.some((names) => names.includes("time") && names.includes("field"))) {
    suspect("its channels are in the other order", swapping("time", "field"));
  }
  const historyBesideGrid = history - system.dims / fields;
  const historyIsInChannels = axes[channelAxis(axes)]?.includes("time");
  if (
    grid === "none" && historyIsInChannels && Number.isInteger(historyBesideGrid) &&
    historyBesideGrid >= reading.inputFrames
  ) {
    for (const place of ["last", "first"] as const) {
      for (const range of [{}, { gridRange: [0, 1] }]) {
        const changes = { grid: place, history: historyBesideGrid, ...range };
        suspect("it takes the grid's coordinates where it was given a past state", changes);
      }
    }
  }
  if (grid !== "none") {
    const cause = "it takes other grid coordinates";
    if (grid !== "input") {
      suspect("its grid channels are elsewhere", { grid: grid === "last" ? "first" : "last" });
    }
    if (system.dims === 2) suspect(cause, { gridOrder: reading.gridOrder === "x,y" ? "y,x" : "x,y" });
    for (const gridRange of [[0, 1], [-1, 1]]) {
      for (const gridEnd of ["excluded", "included"] as const) suspect(cause, { gridRange, gridEnd });
    }
  }
  if (!isWorseThanIdle) return slips;

  if (reading.output === "increment") suspect("it gives the next state", { output: "state" });
  else {
    suspect("it gives an increment", { output: "increment" });
    suspect("it gives a time derivative", { output: "increment", outputStd: [system.dt] });
  }
  if (!reading.mean && !reading.std) {
    const points = stateSize(system) / fields;
    const byField = range(fields).map((field) =>
      step.before.filter((_, i) => Math.floor(i / points) % fields === field)
    );
    const mean = byField.map((values) => rounded(sum(values) / values.length));
    const std = byField.map((values, field) =>
      rounded(Math.sqrt(meanSquare(values.map((x) => x - mean[field])))) || 1
    );
    suspect("it was trained on normalised states, whose true mean and std you must state", { mean, std });
  }
  return slips;
}

/** A slip that a fit to the truth shows, with the error that is left after the fit. */
function fittedSlip(
  predicted: FloatArray,
  step: Step,
  system: System,
): { cause: string; error: number } | undefined {
  const trueChange = minus(step.after, step.before);
  const idleError = meanSquare(trueChange);
  const centred = (values: FloatArray): Float64Array => {
    const mean = sum(values) / values.length;
    return Float64Array.from(values, (value) => value - mean);
  };
  /** The factor that takes `from` nearest to `to`, and the mean square that is left. */
  const fit = (from: FloatArray, to: FloatArray) => {
    const factor = meanProduct(from, to) / meanSquare(from);
    return { factor, error: meanSquare(Float64Array.from(to, (value, i) => value - factor * from[i])) };
  };

  const pace = fit(minus(predicted, step.before), trueChange);
  const units = fit(centred(predicted), centred(step.after));
  const increment = fit(predicted, trueChange);
  const explanations = [
    {
      error: pace.error,
      cause: pace.factor > 0
        ? `it was made for a time step near ${rounded(system.dt / pace.factor)}, not ${system.dt}. Check --dt`
        : "its change has the wrong sign. Check the equation's signs, and that its history has the oldest state first",
    },
    {
      error: units.error,
      cause:
        `its output is in other units: it fits once shifted and multiplied by ${rounded(units.factor)}. ` +
        "State its mean and std, or its output-mean and output-std",
    },
    {
      // An increment that needs no scaling is found, and named better, by trying that reading.
      error: Math.abs(increment.factor - 1) > 0.2 && Math.abs(increment.factor / system.dt - 1) > 0.2
        ? increment.error
        : Infinity,
      cause: `it gives a scaled increment. State output=increment and an output-std near ${
        rounded(increment.factor)
      }`,
    },
  ];
  return explanations.filter(({ error }) => error < idleError / 4).sort((a, b) => a.error - b.error).at(0);
}

function generalAdvice(reading: Reading | undefined): string {
  if (reading && reading.inputFrames < reading.history) {
    return `It was given copies for its history: if it needs true frames, state input-frames=${reading.history}`;
  }
  return "No usual slip explains that. Check its weights, its normalisation, and the --dt and --length that it was " +
    "made for";
}
