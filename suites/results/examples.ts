import { maxAbs, range } from "../../runtime/support/arrays.ts";
import { gridSize, lengthYOf, rowsOf } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import { FrameRecorder } from "../accuracy/frame_recorder.ts";
import type { CaseSet } from "../accuracy/roll_out.ts";
import { DIVERGENCE_FACTOR } from "../accuracy/scorer.ts";
import { drawn } from "../statistics.ts";
import { packPicture } from "./picture.ts";
import type { Examples, Picture, Profile, View } from "./results.ts";

const MOST_PIXELS = 128;

export interface EnsembleRecorders {
  mean: FrameRecorder;
  /** Before `scale`. */
  deviation: FrameRecorder;
  scale: number;
  draws: FrameRecorder[];
}

/** What was kept of each contender, by id. */
export interface Recordings {
  predictions: { contender: string; recorder: FrameRecorder }[];
  ensemble?: EnsembleRecorders;
}

export async function examplesOf(
  { system, truth, cases, steps }: CaseSet,
  kept: Recordings,
): Promise<Examples> {
  const recorder = new FrameRecorder(system, steps);
  const views: View[] = [];
  const profiles: Profile[] = [];
  for (const caseIndex of range(Math.min(recorder.cases, cases))) {
    for (const frame of recorder.frames) {
      recorder.add(caseIndex, frame, await truth.read(caseIndex, frame, 1));
    }
    const limit = DIVERGENCE_FACTOR *
      Math.max(...recorder.frames.map((frame) => maxAbs(recorder.state(caseIndex, frame))));
    const here = { ...kept, ensemble: kept.ensemble?.mean.has(caseIndex) ? kept.ensemble : undefined };
    for (const field of range(system.fields.length)) {
      const cut = { system, caseIndex, field, truth: recorder, limit };
      if (system.dims === 1) views.push(viewOf(cut, recorder.frames, here, caseIndex === 0));
      else views.push(...recorder.moments.map((frame, i) => viewOf(cut, [frame], here, i % 2 === 1)));
      profiles.push(...recorder.moments.map((frame) => profileOf(cut, frame, here)));
    }
  }
  return { views, profiles };
}

/** One field of one case, which a picture or a profile shows. */
interface Cut {
  system: System;
  caseIndex: number;
  field: number;
  truth: FrameRecorder;
  /** Values beyond this are left blank, since a blow-up would otherwise take the whole colour scale. */
  limit: number;
}

function valuesOf(
  { system, caseIndex, field, limit }: Cut,
  recorder: FrameRecorder,
  frames: number[],
): Float32Array {
  const size = gridSize(system);
  const values = new Float32Array(frames.length * size);
  frames.forEach((frame, i) =>
    values.set(recorder.state(caseIndex, frame).subarray(field * size, (field + 1) * size), i * size)
  );
  return values.map((value) => Math.abs(value) > limit ? NaN : value);
}

function viewOf(cut: Cut, frames: number[], { predictions, ensemble }: Recordings, withDraws: boolean): View {
  const { system } = cut;
  const truth = valuesOf(cut, cut.truth, frames);
  const picture = (recorder: FrameRecorder, change = (value: number, _: number) => value) =>
    shrunk(valuesOf(cut, recorder, frames).map(change), system.points);
  const error = (recorder: FrameRecorder) => picture(recorder, (value, i) => Math.abs(value - truth[i]));
  return {
    case: cut.caseIndex,
    field: system.fields[cut.field],
    time: system.dims === 1 ? null : drawn(frames[0] * system.dt),
    duration: drawn(cut.truth.frames.at(-1)! * system.dt)!,
    truth: picture(cut.truth),
    predictions: predictions.map(({ contender, recorder }) => ({
      contender,
      value: picture(recorder),
      error: error(recorder),
    })),
    ensemble: !ensemble ? null : {
      mean: picture(ensemble.mean),
      variance: picture(ensemble.deviation, (value) => (value * ensemble.scale) ** 2),
      error: error(ensemble.mean),
      draws: withDraws ? ensemble.draws.map((recorder) => picture(recorder)) : [],
    },
  };
}

/** Averages blocks of points, so that an error confined to a shock cannot fall between two pixels. */
function shrunk(values: Float32Array, points: number): Picture {
  const rows = values.length / points;
  const width = Math.min(points, MOST_PIXELS);
  const height = Math.min(rows, MOST_PIXELS);
  const totals = new Float32Array(width * height);
  const counts = totals.slice();
  values.forEach((value, i) => {
    const pixel = Math.floor(Math.floor(i / points) * height / rows) * width +
      Math.floor(i % points * width / points);
    totals[pixel] += value;
    counts[pixel]++;
  });
  return packPicture(totals.map((total, pixel) => total / counts[pixel]), width);
}

function profileOf(cut: Cut, frame: number, { predictions, ensemble }: Recordings): Profile {
  const { points, length, dims, fields, dt } = cut.system;
  const rows = rowsOf(cut.system);
  const row = rows >> 1;
  const columns = range(points).filter((x) => x % Math.ceil(points / 512) === 0);
  const line = (recorder: FrameRecorder, scale = 1) => {
    const values = valuesOf(cut, recorder, [frame]);
    return columns.map((x) => drawn(scale * values[row * points + x]));
  };
  return {
    case: cut.caseIndex,
    field: fields[cut.field],
    time: drawn(frame * dt)!,
    y: dims === 1 ? null : drawn(row * lengthYOf(cut.system) / rows),
    x: columns.map((x) => drawn(x * length / points)!),
    truth: line(cut.truth),
    predictions: predictions.map(({ contender, recorder }) => ({ contender, value: line(recorder) })),
    ensemble: ensemble
      ? { mean: line(ensemble.mean), deviation: line(ensemble.deviation, ensemble.scale) }
      : null,
  };
}
