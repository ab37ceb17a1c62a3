// A file of trajectories to train on. How to read it is settled once, and each job then opens it in that way.
import { basename } from "node:path";
import { openTrajectories, type Reading } from "../../runtime/formats/data_file.ts";
import type { ReadOptions } from "../../runtime/formats/read_options.ts";
import type { FloatArray } from "../../runtime/support/arrays.ts";
import { RunError } from "../../runtime/support/errors.ts";
import type { TrainingData } from "../../surrogate/training/training_data.ts";
import { gridShape } from "../../systems/grid.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { pointValues } from "../data_checks/coarser_grid.ts";
import type { Warning } from "../results/results_verdict.ts";
import type { DataContext } from "./data_context.ts";
import { gatherData, type GivenTrajectories } from "./given_data.ts";

/** It is plain JSON, as a study's settings are. */
export interface DataChoice {
  /** Absolute. */
  path: string;
  options: ReadOptions;
  /** The roles that its axes were found to have. */
  axes: Reading["axes"];
  /** Training takes one in every so many of the file's frames. */
  frameStride: number;
  /** What that leaves. */
  cases: number;
  steps: number;
  /** Of those values, so it stays the same when the file is moved. */
  fingerprint: string;
  /** What making the file took, if the user said. */
  seconds: number | null;
  /** Reasons to doubt the file. */
  warnings: Warning[];
}

export async function dataFromFile(context: DataContext, choice: DataChoice): Promise<TrainingData> {
  const { system } = context;
  const { path, options, axes } = choice;
  using file = await openTrajectories(path, system, options, {
    source: "the settings",
    best: (readings) => Promise.resolve(readings.find((reading) => reading.axes.join() === axes.join())),
  });
  const data = await gatherData(context, trajectoriesIn(file, system, choice));
  if (data.record.fingerprint === choice.fingerprint) return data;
  throw new RunError(
    `Cannot train on ${JSON.stringify(path)}: it has changed since the run began. Run the command again`,
  );
}

/** The file's grid must be the system's, or a finer one. */
export function trajectoriesIn(
  file: Reading,
  system: System,
  { path, options, frameStride, seconds }: Pick<DataChoice, "path" | "options" | "frameStride" | "seconds">,
): GivenTrajectories {
  const size = stateSize(system);
  const isSameGrid = file.grid.join() === gridShape(system).join();
  const coarsening = pointValues({ from: file.grid, to: gridShape(system) });
  return {
    source: basename(path),
    cases: file.cases,
    steps: Math.floor((file.frames - 1) / frameStride),
    seconds,
    firstCase: options.cases?.first ?? 0,
    async read(caseIndex, firstFrame, frames): Promise<FloatArray> {
      if (isSameGrid && frameStride === 1) return await file.read(caseIndex, firstFrame, frames);
      const values = new Float32Array(frames * size);
      for (let frame = 0; frame < frames; frame++) {
        const state = await file.read(caseIndex, (firstFrame + frame) * frameStride, 1);
        values.set(coarsening.apply(state), frame * size);
      }
      return values;
    },
  };
}
