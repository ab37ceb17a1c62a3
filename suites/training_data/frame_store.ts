import { tmpdir, totalmem } from "node:os";
import { join } from "node:path";
import type { Bytes } from "../../runtime/formats/bytes.ts";
import { temporaryRoom } from "../../runtime/formats/spool.ts";
import { bytesOf, type FloatArray } from "../../runtime/support/arrays.ts";
import { checkDisk } from "../../runtime/support/check_room.ts";
import { messageOf, RunError } from "../../runtime/support/errors.ts";
import type { TrainingData } from "../../surrogate/training/training_data.ts";

/** Trajectories as float32, from which training picks frames at random. All are written before any is read. */
export interface FrameStore extends Pick<TrainingData, "read"> {
  /** Takes `[frame, field, (y,) x]`. */
  write(caseIndex: number, firstFrame: number, values: FloatArray): void;
}

export interface StoreSize {
  cases: number;
  /** With frame 0. */
  frames: number;
  stateSize: number;
}

const MOST_BYTES_IN_MEMORY = Math.min(2 ** 30, totalmem() / 8);
const REMEDY = "Set TMPDIR to a folder with room, or train on fewer cases";

/** In memory if that has room, and else in a temporary file that goes with `resources`. */
export function openFrameStore(
  { cases, frames, stateSize }: StoreSize,
  resources: DisposableStack,
  mostBytesInMemory: number = MOST_BYTES_IN_MEMORY,
): FrameStore {
  const placeOf = (caseIndex: number, frame: number): number => (caseIndex * frames + frame) * stateSize;
  const length = placeOf(cases, 0);
  if (4 * length <= mostBytesInMemory) {
    const all = new Float32Array(length);
    return {
      write: (caseIndex, firstFrame, values) => all.set(values, placeOf(caseIndex, firstFrame)),
      read: (caseIndex, firstFrame, count) =>
        all.subarray(placeOf(caseIndex, firstFrame), placeOf(caseIndex, firstFrame + count)),
    };
  }

  checkDisk(join(tmpdir(), "fairstep-training-data"), 4 * length, REMEDY);
  const room = onDisk(() => temporaryRoom(4 * length, resources));
  let written: Bytes | undefined;
  return {
    write: (caseIndex, firstFrame, values) =>
      onDisk(() => room.write(4 * placeOf(caseIndex, firstFrame), bytesOf(new Float32Array(values)))),
    read(caseIndex, firstFrame, count) {
      written ??= room.finish();
      const values = new Float32Array(count * stateSize);
      written.readInto(4 * placeOf(caseIndex, firstFrame), bytesOf(values));
      return values;
    },
  };
}

function onDisk<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw new RunError(`Cannot keep the training data: ${messageOf(error)}`);
  }
}
