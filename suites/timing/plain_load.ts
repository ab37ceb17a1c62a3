// The reference load of `nightly`: plain JavaScript on every thread. Unlike the other two, it is no kernel.
import { PLAIN_WORK, plainWork } from "../../runtime/kernels/plain_work.ts";
import { type PoolWorker, poolWorkers } from "../../runtime/kernels/worker_pool.ts";
import { secondsSince } from "../../runtime/support/clock.ts";
import { MEETINGS_FOR_ONE } from "./reference_loads.ts";

/** With this many calls between the threads' meetings, those cost next to nothing. */
const CALLS = 400;
/** Long enough for the runtime to have compiled the work on every thread. */
const WARM_UP_SECONDS = 0.05;
const MEETING_SECONDS = 5e-5;

export class PlainLoad {
  readonly #workers: PoolWorker[];
  /** The least time in which every worker was handed nothing to do, and answered. */
  #meetingSeconds = Infinity;

  private constructor(workers: PoolWorker[]) {
    this.#workers = workers;
  }

  static async open(threads: number): Promise<PlainLoad> {
    const workers = await poolWorkers(threads - 1);
    for (const worker of workers) {
      worker.send(PLAIN_WORK);
      worker.finish();
    }
    const load = new PlainLoad(workers);
    load.time(WARM_UP_SECONDS);
    return load;
  }

  /**
   * The seconds of one call. It lasts as long as the sample before it, since a shorter run would more often miss a
   * burst of other work.
   */
  time(sampleSeconds: number): number {
    const callSeconds = meanSecondsOf(() => this.#run(CALLS), sampleSeconds) / CALLS;
    const meetingSeconds = this.#workers.length ? meanSecondsOf(() => this.#meet(), MEETING_SECONDS) : 0;
    this.#meetingSeconds = Math.min(this.#meetingSeconds, meetingSeconds);
    return callSeconds;
  }

  /**
   * How many times as long the load would take if its threads met as often as a contender's do. The cost of a
   * meeting depends on which cores the threads were given.
   */
  factorForMeetings(secondsBetweenMeetings: number): number {
    return 1 + MEETINGS_FOR_ONE * this.#meetingSeconds / secondsBetweenMeetings;
  }

  /** As with a kernel, this thread takes over the share of a worker that has not been given a core. */
  #run(calls: number): void {
    for (const worker of this.#workers) worker.begin(PLAIN_WORK, 0, calls);
    plainWork(calls);
    for (const worker of this.#workers) worker.finish(takeOver);
  }

  #meet(): void {
    for (const worker of this.#workers) worker.begin(PLAIN_WORK, 0, 0);
    for (const worker of this.#workers) worker.finish();
  }
}

function takeOver(_address: number, calls: number): void {
  plainWork(calls);
}

function meanSecondsOf(work: () => void, seconds: number): number {
  const started = performance.now();
  for (let runs = 1;; runs++) {
    work();
    const elapsed = secondsSince(started);
    if (elapsed >= seconds) return elapsed / runs;
  }
}
