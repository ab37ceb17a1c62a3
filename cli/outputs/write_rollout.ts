import { type Piece, rolloutPieces, type RolloutPlan } from "../../api/rollout_pieces.ts";
import { fillNpy } from "../../runtime/formats/npy.ts";
import { type FloatArray, product, sum } from "../../runtime/support/arrays.ts";
import { checkDisk } from "../../runtime/support/check_room.ts";
import type { Precision } from "../../solvers/solver_setting.ts";
import { stateShape, stateSize } from "../../systems/system.ts";
import { interruptible } from "../interruptible.ts";
import { startProgress, warn } from "./progress.ts";

export interface RolloutJob extends RolloutPlan {
  label: string;
  /** A file for each output of the sources. */
  paths: string[];
  precision: Precision;
}

/** Streams trajectories into `.npy` files. Memory grows with neither the cases nor the steps. */
export async function writeRollout(job: RolloutJob): Promise<void> {
  const { system, steps, paths, precision } = job;
  const state = stateSize(system);
  const cases = sum(job.groups.map((group) => group.cases));
  const shape = [cases, steps + 1, ...stateShape(system)];
  const total = product(shape);
  const notFinite = new Set<number>();
  checkDisk(paths[0], paths.length * total * (precision === "float32" ? 4 : 8), "Use fewer --steps or cases");

  const { update, finish } = startProgress(job.label);
  // The set-up comes before the files, so that Ctrl-C during it is prompt and leaves nothing.
  const pieces = rolloutPieces(job, paths.length);
  const first: Piece = (await pieces.next()).value;
  const fill = async (writes: ((index: number, values: FloatArray) => void)[]): Promise<void> => {
    if (writes.length < paths.length) {
      return fillNpy(paths[writes.length], shape, precision, (write) => fill([...writes, write]));
    }
    let written = 0;
    const store = ({ caseIndex, firstFrame, parts }: Piece) => {
      parts.forEach((part, i) => writes[i]((caseIndex * (steps + 1) + firstFrame) * state, part));
      if (!parts[0].subarray(-state).every(Number.isFinite)) notFinite.add(caseIndex);
      update(written += parts[0].length, total);
    };
    store(first);
    for await (const piece of interruptible(pieces)) store(piece);
  };
  await fill([]);
  finish();
  if (notFinite.size) {
    warn(`${notFinite.size} of ${cases} cases diverged to values that are not finite`);
  }
}
