import type { FloatArray } from "../../runtime/support/arrays.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { spreadFrames } from "./spread_frames.ts";

const ROWS = 100;
/** Where snapshots and profiles are taken, as shares of the run. */
const MOMENTS = [0.05, 0.2, 0.5, 1];

/** Keeps the few frames of the first cases that the figures show. */
export class FrameRecorder {
  readonly cases: number;
  readonly frames: number[];
  /** Those of `frames` that snapshots and profiles use. */
  readonly moments: number[];
  readonly #size: number;
  readonly #states = new Map<string, Float32Array>();

  constructor(system: System, steps: number) {
    const rows = spreadFrames(steps, ROWS);
    this.moments = [...new Set(MOMENTS.map((share) => rows[Math.ceil(share * rows.length) - 1]))];
    this.frames = system.dims === 1 ? rows : this.moments;
    this.cases = system.dims === 1 ? 2 : 1;
    this.#size = stateSize(system);
  }

  add(caseIndex: number, firstFrame: number, values: FloatArray): void {
    if (caseIndex >= this.cases) return;
    for (const frame of this.frames) {
      const start = (frame - firstFrame) * this.#size;
      if (start < 0 || start >= values.length) continue;
      this.#states.set(`${caseIndex} ${frame}`, new Float32Array(values.subarray(start, start + this.#size)));
    }
  }

  has(caseIndex: number): boolean {
    return this.#states.has(`${caseIndex} ${this.frames[0]}`);
  }

  state(caseIndex: number, frame: number): Float32Array {
    return this.#states.get(`${caseIndex} ${frame}`)!;
  }
}
