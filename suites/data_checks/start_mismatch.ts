// A prediction that does not start where the truth does was made or saved in another way. This finds out which.
import { type FloatArray, range, sum } from "../../runtime/support/arrays.ts";
import { fourierTransform } from "../../systems/fourier.ts";
import { gridShape, gridSize } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import type { Warning } from "../results/results.ts";
import { orderText, otherOrders, reordered } from "./axis_order.ts";
import {
  casesText,
  distance,
  dot,
  type FrameReader,
  middleOf,
  norm,
  type TrajectoryData,
} from "./trajectory_data.ts";

/** Frame 0 is given to a model, so only rounding may change it. bfloat16 comes to a third of this. */
const LARGEST_START_ERROR = 0.01;
/** A predicted frame is looked into when it is off by this share of the state, and by twice the step's change. */
const LARGEST_FIRST_ERROR = 0.2;
/** A cause is named when it leaves no more than this share of the difference unexplained. */
const UNEXPLAINED = 0.1;
const CASES_LOOKED_INTO = 4;

/** One frame of one case on both sides. */
interface Mismatch {
  caseIndex: number;
  frame: number;
  expected: FloatArray;
  found: FloatArray;
}

/** Compares the two sides' frame 0, in every case. */
export async function checkFrameZero(
  truth: TrajectoryData,
  predictionStart: (caseIndex: number) => Promise<FloatArray>,
): Promise<Warning | undefined> {
  // A case that is not finite is left to the scores, which count it as diverged.
  const differs = ({ expected, found }: Mismatch) =>
    distance(found, expected) > LARGEST_START_ERROR * (norm(expected) || Math.sqrt(expected.length));
  const { cases, examples } = await findMismatches(truth, predictionStart, 0, differs);
  if (cases.length === 0) return undefined;
  const cause = await likelyCause(truth, examples) ??
    "It may start from other states or another frame, or lack frame 0. Check what the model was given";
  return warningOf("frame 0 differs from the truth's", truth, cases, cause);
}

/** The same for the first predicted frame, since frame 0 is often pasted in. It speaks only if it finds a cause. */
export async function checkFirstPrediction(
  truth: TrajectoryData,
  prediction: FrameReader,
  frame: number,
): Promise<Warning | undefined> {
  const differs = async ({ caseIndex, expected, found }: Mismatch) => {
    const change = distance(expected, await truth.read(caseIndex, frame - 1));
    return distance(found, expected) > Math.max(LARGEST_FIRST_ERROR * norm(expected), 2 * change);
  };
  const read = (caseIndex: number) => prediction(caseIndex, frame);
  const { cases, examples } = await findMismatches(truth, read, frame, differs);
  const cause = cases.length ? await likelyCause(truth, examples) : undefined;
  return cause === undefined
    ? cause
    : warningOf(`frame ${frame} is far from the truth's`, truth, cases, cause);
}

function warningOf(finding: string, truth: TrajectoryData, cases: number[], cause: string): Warning {
  const kind = "frame-0-differs";
  if (cases.length === truth.cases) return { kind, message: `the prediction's ${finding}. ${cause}` };
  return { kind, message: `the prediction's ${finding} in ${casesText(cases)}. ${cause}`, cases };
}

async function findMismatches(
  truth: TrajectoryData,
  read: (caseIndex: number) => Promise<FloatArray>,
  frame: number,
  differs: (mismatch: Mismatch) => boolean | Promise<boolean>,
): Promise<{ cases: number[]; examples: Mismatch[] }> {
  const cases: number[] = [];
  const examples: Mismatch[] = [];
  for (const caseIndex of range(truth.cases)) {
    const expected = new Float64Array(await truth.read(caseIndex, frame));
    const mismatch = { caseIndex, frame, expected, found: new Float64Array(await read(caseIndex)) };
    if (!await differs(mismatch)) continue;
    cases.push(caseIndex);
    if (examples.length < CASES_LOOKED_INTO) examples.push(mismatch);
  }
  return { cases, examples };
}

/** The cause and its remedy, if one cause explains all the examples. */
async function likelyCause(truth: TrajectoryData, examples: Mismatch[]): Promise<string | undefined> {
  const system = truth.systemOf(0);
  const explainsAll = (remainderOf: (example: Mismatch, i: number) => number) =>
    examples.every((example, i) =>
      remainderOf(example, i) < UNEXPLAINED * distance(example.found, example.expected)
    );

  if (examples.every(({ found }) => found.every((value) => value === found[0]))) {
    if (examples[0].frame > 0) return undefined;
    return `It is ${
      examples[0].found[0]
    } everywhere, like a placeholder. If so, the scores stand, as they leave it out`;
  }
  for (const order of otherOrders(system)) {
    if (!explainsAll(({ expected, found }) => distance(reordered(found, system, order), expected))) continue;
    const flag = order.reversesFields ? "--prediction-variable" : "--prediction-axes";
    return `It matches with ${orderText(order, system)}. Save it as the truth is, or say so with ${flag}`;
  }
  const nearest = await nearestCases(truth, examples);
  if (explainsAll((_, i) => nearest[i].distance)) {
    return `Its cases seem to be in another order: its case ${examples[0].caseIndex} is the truth's case ` +
      `${nearest[0].caseIndex}. Save them in the truth's order, without shuffling`;
  }
  const lines = examples.map((example) => fitLines(system, example));
  if (explainsAll((_, i) => Math.hypot(...lines[i].map(({ remainder }) => remainder)))) {
    return `It seems to be in other units, or still normalised: ${linesText(system, lines)}. ` +
      "Convert it to the truth's units";
  }
  if (explainsAll(({ expected, found }) => distance(waveSizes(system, found), waveSizes(system, expected)))) {
    return "It has the same waves in other places, as if its grid were shifted or mirrored. Put both on one grid";
  }
}

async function nearestCases(
  truth: TrajectoryData,
  examples: Mismatch[],
): Promise<{ caseIndex: number; distance: number }[]> {
  const nearest = examples.map(() => ({ caseIndex: 0, distance: Infinity }));
  for (const caseIndex of range(truth.cases)) {
    const state = await truth.read(caseIndex, examples[0].frame);
    examples.forEach(({ found }, i) => {
      const apart = distance(found, state);
      if (apart < nearest[i].distance) nearest[i] = { caseIndex, distance: apart };
    });
  }
  return nearest;
}

/** found ≈ slope · expected + offset, in one field. */
interface Line {
  slope: number;
  offset: number;
  remainder: number;
}

function fitLines({ fields }: System, { expected, found }: Mismatch): Line[] {
  const size = expected.length / fields.length;
  return fields.map((_, field) => {
    const [x, y] = [expected, found].map((state) => state.subarray(field * size, (field + 1) * size));
    const [meanX, meanY] = [x, y].map((values) => sum(values) / size);
    const centred = x.map((value) => value - meanX);
    const slope = dot(centred, y) / dot(centred, centred) || 0;
    const offset = meanY - slope * meanX;
    const remainder = distance(y, x.map((value) => slope * value + offset));
    // Any state is near a constant that is far enough away, so the line must also follow the shape.
    const followsShape = remainder <= 0.3 * norm(y.map((value) => value - meanY)) + 1e-6 * norm(y);
    return { slope, offset, remainder: followsShape ? remainder : Infinity };
  });
}

function linesText({ fields }: System, linesByCase: Line[][]): string {
  return fields.map((name, field) => {
    const { slope, offset } = middleOf(linesByCase.map((lines) => lines[field]), ({ slope }) => slope);
    const shown = (value: number) => Number(value.toPrecision(3));
    const added = Math.abs(offset) < 1e-6 * Math.abs(slope)
      ? ""
      : ` ${offset < 0 ? "−" : "+"} ${shown(Math.abs(offset))}`;
    return `its ${name} is about ${shown(slope)} × the truth's${added}`;
  }).join(", and ");
}

/** Each wave's size without its phase, scaled so that distances are those between states. */
function waveSizes(system: System, state: FloatArray): Float64Array {
  const size = gridSize(system);
  const real = new Float64Array(state);
  const imaginary = new Float64Array(state.length);
  for (let start = 0; start < state.length; start += size) {
    const [re, im] = [real, imaginary].map((part) => part.subarray(start, start + size));
    fourierTransform(re, im, gridShape(system));
  }
  return real.map((value, i) => Math.hypot(value, imaginary[i]) / Math.sqrt(size));
}
