import { cpuUsage } from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { meanSeconds } from "../../runtime/support/clock.ts";
import { RunError } from "../../runtime/support/errors.ts";
import type { CheckedWork, Outputs } from "../../suites/timing/speed/work.ts";
import type { PythonWorker } from "./python_worker.ts";
import type { Entry, Race, Rival } from "./record.ts";

/** One implementation under one choice of settings, ready to be timed. */
export interface Entrant {
  setting: string;
  /** Seconds a run, over at least one run and at least `seconds`. */
  time(seconds: number): Promise<number>;
  outputs(): Promise<Outputs>;
}

export interface RaceOptions {
  threads: number;
  rivals: Rival[];
  /** Absent if no rival needs Python. */
  python?: PythonWorker;
  /** The most rounds. A race stops sooner, after three at least, once it has taken `seconds`. */
  samples: number;
  seconds: number;
}

const SAMPLE_SECONDS = 0.05;
const LEAST_ROUNDS = 3;
const IDLE_MILLISECONDS = 10;
const IDLE_LOAD = 0.2;
const IDLE_TRIES = 500;

/** One row of the comparison. It owns what is opened for it. */
export class Track implements AsyncDisposable {
  readonly #opened: CheckedWork[] = [];
  readonly #field = new Map<"native" | Rival, { entrant: Entrant; entry: Entry }>();

  constructor(readonly options: RaceOptions) {}

  adopt(setting: string, work: CheckedWork): Entrant {
    this.#opened.push(work);
    return { setting, time: (seconds) => meanSeconds(work, seconds), outputs: () => work.outputs() };
  }

  /** Fastest first, by a short trial after a warm-up. */
  async ranked<T extends Entrant>(entrants: T[]): Promise<T[]> {
    if (entrants.length === 1) return entrants;
    const seconds = new Map<T, number>();
    for (const entrant of entrants) {
      await entrant.time(0);
      await this.#idle();
      let best = await entrant.time(SAMPLE_SECONDS / 2);
      if (best < SAMPLE_SECONDS) best = Math.min(best, await entrant.time(SAMPLE_SECONDS / 2));
      seconds.set(entrant, best);
    }
    return entrants.toSorted((a, b) => seconds.get(a)! - seconds.get(b)!);
  }

  /** The entrant's outputs must have been checked, which also warms it up. */
  enter(name: "native" | Rival, entrant: Entrant, checks: Pick<Entry, "difference" | "accuracy"> = {}): void {
    this.#field.set(name, { entrant, entry: { setting: entrant.setting, samples: [], ...checks } });
  }

  /** Times everyone once a round, each round beginning with the next one. */
  async race(caseSteps: number): Promise<Race["entries"]> {
    const { samples, seconds } = this.options;
    const field = [...this.#field.values()];
    const end = performance.now() + 1000 * seconds;
    for (let round = 0; round < samples && (round < LEAST_ROUNDS || performance.now() < end); round++) {
      for (let i = 0; i < field.length; i++) {
        const { entrant, entry } = field[(round + i) % field.length];
        await this.#idle();
        entry.samples.push(await entrant.time(SAMPLE_SECONDS) / caseSteps);
      }
    }
    return Object.fromEntries([...this.#field].map(([name, { entry }]) => [name, entry])) as Race["entries"];
  }

  /** Thread pools spin for a while after their work. This waits until they have stopped, on both sides. */
  async #idle(): Promise<void> {
    const used = async () => {
      const { user, system } = cpuUsage();
      return (user + system) / 1000 + 1000 * (await this.options.python?.call<number>("cpu") ?? 0);
    };
    for (let tries = 0; tries < IDLE_TRIES; tries++) {
      const before = await used();
      await sleep(IDLE_MILLISECONDS);
      if (await used() - before < IDLE_LOAD * IDLE_MILLISECONDS) return;
    }
    throw new RunError("Cannot time fairly: idle threads keep spinning. Unset OMP_WAIT_POLICY and the like");
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const work of this.#opened) work.close();
    await this.options.python?.call("clear");
  }
}
