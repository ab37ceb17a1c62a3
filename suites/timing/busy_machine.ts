// Other programs do not slow all contenders alike: one whose threads wait for each other often suffers the most.
import { availableParallelism } from "node:os";
import { cpuUsage } from "node:process";
import type { Load } from "../../runtime/kernels/fixed_loads.ts";
import { secondsSince } from "../../runtime/support/clock.ts";
import type { ContenderResult, Warning } from "../results/results.ts";

/** A quiet machine loses under a tenth, and one more busy thread on two cores takes a third or more. */
const BUSY_SHARE = 0.25;
/** About half a millisecond, so that a thread which finishes early never waits long enough to fall asleep. */
const CALLS_IN_A_PIECE = 16;
const MEASURED_PIECES = 16;
/** The system counts a thread's time only every few milliseconds, so the threads run that long beforehand. */
const LEAD_IN_PIECES = 8;

/**
 * Keeps every thread at work, and compares the processor time that they were given with the time that passed.
 * Unlike the speed of the work, that does not move with the processor's clock or with cores that share their units.
 */
export class BusyMeter {
  readonly #load: Load;
  readonly #threads: number;
  #wantedSeconds = 0;
  #givenSeconds = 0;

  /** The load runs on `threads` threads. */
  constructor(load: Load, threads: number) {
    this.#load = load;
    this.#threads = Math.min(threads, availableParallelism());
  }

  probe(): void {
    this.#work(LEAD_IN_PIECES);
    const usedBefore = cpuUsage();
    const started = performance.now();
    this.#work(MEASURED_PIECES);
    this.#wantedSeconds += this.#threads * secondsSince(started);
    const { user, system } = cpuUsage(usedBefore);
    this.#givenSeconds += (user + system) / 1e6;
  }

  /** The share of the processor that went to other programs during the probes, or nothing if that is small. */
  busyShare(): number | undefined {
    const lost = 1 - this.#givenSeconds / this.#wantedSeconds;
    return lost > BUSY_SHARE ? Number(lost.toFixed(2)) : undefined;
  }

  #work(pieces: number): void {
    for (let i = 0; i < pieces; i++) this.#load.run(CALLS_IN_A_PIECE);
  }
}

export function busyWarnings(contenders: ContenderResult[]): Warning[] {
  const shares = contenders.flatMap(({ timings }) => Object.values(timings)).flatMap(({ busy }) =>
    busy ?? []
  );
  if (shares.length === 0) return [];
  return [{
    kind: "busy-machine",
    message: `the machine stayed busy while the contenders were timed: other programs took about ` +
      `${
        Math.round(100 * Math.max(...shares))
      }% of the processor. That slows some contenders more than others, ` +
      "so a speed-up may lie far outside its interval. Run again on a quiet machine, or with fewer --threads",
  }];
}
