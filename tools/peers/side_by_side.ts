import { cpuUsage } from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { meanSeconds } from "../../runtime/support/clock.ts";
import { RunError } from "../../runtime/support/errors.ts";
import type { CheckedWork, Outputs } from "../../suites/timing/speed/work.ts";
import type { PythonWorker } from "./python_worker.ts";
import type { Alternative, Comparison, Measurement } from "./record.ts";

/** One implementation under one choice of settings, ready to be timed. */
export interface Variant {
  setting: string;
  /** Seconds a run, over at least one run and at least `seconds`. */
  time(seconds: number): Promise<number>;
  outputs(): Promise<Outputs>;
}

export interface ComparisonOptions {
  threads: number;
  alternatives: Alternative[];
  /** Absent if no alternative needs Python. */
  python?: PythonWorker;
  /** The most rounds. A comparison stops sooner, after three at least, once it has taken `seconds`. */
  samples: number;
  seconds: number;
}

const SAMPLE_SECONDS = 0.05;
const LEAST_ROUNDS = 3;
const IDLE_MILLISECONDS = 10;
const IDLE_LOAD = 0.2;
const IDLE_TRIES = 500;

/** Times the variants of one comparison in turns. It owns what is opened for it. */
export class SideBySide implements AsyncDisposable {
  readonly #opened: CheckedWork[] = [];
  readonly #included = new Map<"native" | Alternative, { variant: Variant; measurement: Measurement }>();

  constructor(readonly options: ComparisonOptions) {}

  adopt(setting: string, work: CheckedWork): Variant {
    this.#opened.push(work);
    return { setting, time: (seconds) => meanSeconds(work, seconds), outputs: () => work.outputs() };
  }

  /** Fastest first, by a short trial after a warm-up. */
  async ranked<T extends Variant>(variants: T[]): Promise<T[]> {
    if (variants.length === 1) return variants;
    const seconds = new Map<T, number>();
    for (const variant of variants) {
      await variant.time(0);
      await this.#idle();
      let best = await variant.time(SAMPLE_SECONDS / 2);
      if (best < SAMPLE_SECONDS) best = Math.min(best, await variant.time(SAMPLE_SECONDS / 2));
      seconds.set(variant, best);
    }
    return variants.toSorted((a, b) => seconds.get(a)! - seconds.get(b)!);
  }

  /** The variant's outputs must have been checked, which also warms it up. */
  include(
    name: "native" | Alternative,
    variant: Variant,
    checks: Pick<Measurement, "difference" | "accuracy"> = {},
  ): void {
    this.#included.set(name, { variant, measurement: { setting: variant.setting, samples: [], ...checks } });
  }

  /** Times everyone once a round, each round beginning with the next one. */
  async timeAll(caseSteps: number): Promise<Comparison["entries"]> {
    const { samples, seconds } = this.options;
    const included = [...this.#included.values()];
    const end = performance.now() + 1000 * seconds;
    for (let round = 0; round < samples && (round < LEAST_ROUNDS || performance.now() < end); round++) {
      for (let i = 0; i < included.length; i++) {
        const { variant, measurement } = included[(round + i) % included.length];
        await this.#idle();
        measurement.samples.push(await variant.time(SAMPLE_SECONDS) / caseSteps);
      }
    }
    return Object.fromEntries(
      [...this.#included].map(([name, { measurement }]) => [name, measurement]),
    ) as Comparison["entries"];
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
