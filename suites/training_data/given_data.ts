// The user's trajectories, read once from start to end and without the held-out cases.
import { createHash } from "node:crypto";
import { bytesOf, type FloatArray, maxAbs, range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import type { DataRecord, TrainingData } from "../../surrogate/training/training_data.ts";
import { stateSize } from "../../systems/system.ts";
import type { Tick } from "../study/run_options.ts";
import type { DataContext } from "./data_context.ts";
import { openFrameStore } from "./frame_store.ts";
import { findHeldOut } from "./held_out.ts";

/** On the system's grid, and with frames the system's Δt apart. */
export interface GivenTrajectories extends Pick<DataRecord, "source" | "cases" | "steps" | "seconds"> {
  /** The number by which the user knows case 0. */
  firstCase: number;
  /** `[frame, field, (y,) x]`. */
  read(caseIndex: number, firstFrame: number, frames: number): Promise<FloatArray>;
}

const VALUES_AT_A_TIME = 2 ** 20;

export async function gatherData(context: DataContext, given: GivenTrajectories): Promise<TrainingData> {
  const { system, stages, resources } = context;
  const { source, steps, seconds } = given;
  const size = stateSize(system);
  const store = openFrameStore({ cases: given.cases, frames: steps + 1, stateSize: size }, resources);
  const heldOut = await findHeldOut(context);

  let kept = 0;
  let isHeldOut = false;
  const fingerprint = await stages.run(
    "reading the training data",
    (tick) =>
      scanTrajectories(given, size, tick, (firstFrame, values) => {
        const frames = values.length / size;
        if (firstFrame === 0) isHeldOut = false;
        isHeldOut ||= range(frames).some((i) =>
          heldOut.overlaps(values.subarray(i * size, (i + 1) * size), firstFrame + i)
        );
        if (isHeldOut) return;
        // The next case takes the place of one that turns out to be held out.
        store.write(kept, firstFrame, values);
        if (firstFrame + frames > steps) kept++;
      }),
  );
  if (kept === 0) {
    throw new InputError(
      `Cannot train on ${JSON.stringify(source)}: every case in it is a test or selection case. ` +
        "Use other trajectories, such as those of `cases --set training`",
    );
  }
  const { seeds, testCases } = heldOut;
  return {
    record: {
      origin: "user",
      source,
      cases: kept,
      steps,
      seconds,
      fingerprint,
      heldOut: { seeds, testCases, removedCases: given.cases - kept },
    },
    read: store.read,
  };
}

/** Shows `visit` each case in pieces, and gives a digest of them all. It refuses a value that is not finite. */
export async function scanTrajectories(
  { source, cases, steps, firstCase, read }: GivenTrajectories,
  stateSize: number,
  tick: Tick,
  visit?: (firstFrame: number, values: Float32Array) => void,
): Promise<string> {
  const hash = createHash("sha256").update(`${cases} cases of ${steps} steps`);
  const framesAtATime = Math.ceil(VALUES_AT_A_TIME / stateSize);
  for (let caseIndex = 0; caseIndex < cases; caseIndex++) {
    for (let frame = 0; frame <= steps; frame += framesAtATime) {
      const values = new Float32Array(
        await read(caseIndex, frame, Math.min(framesAtATime, steps + 1 - frame)),
      );
      if (!Number.isFinite(maxAbs(values))) {
        const at = values.findIndex((value) => !Number.isFinite(value));
        throw new InputError(
          `Cannot train on ${JSON.stringify(source)}: case ${firstCase + caseIndex} has ${
            values[at]
          } after ` +
            `${frame + Math.floor(at / stateSize)} steps. Repair or remove that case`,
        );
      }
      hash.update(bytesOf(values));
      visit?.(frame, values);
      tick(caseIndex * (steps + 1) + frame, cases * (steps + 1));
    }
  }
  return hash.digest("hex").slice(0, 24);
}

/** What to tell the user if cases had to be left out. */
export function removalNote({ source, cases, heldOut }: DataRecord): string | undefined {
  if (!heldOut?.removedCases) return undefined;
  return `${heldOut.removedCases} of the ${cases + heldOut.removedCases} cases of ${
    JSON.stringify(source)
  } ` +
    "overlap test or selection cases, and were left out of training";
}
