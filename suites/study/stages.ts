import type { Progress, Tick } from "./run_options.ts";

/** Runs named stages, reporting their progress and keeping their wall-clock times. */
export class Stages {
  readonly seconds: Record<string, number> = {};
  readonly #title: string;
  readonly #progress?: Progress;
  readonly #abandon?: () => void;

  constructor(title: string, progress?: Progress, abandon?: () => void) {
    this.#title = title;
    this.#progress = progress;
    this.#abandon = abandon;
  }

  async run<T>(name: string, work: (tick: Tick) => Promise<T>): Promise<T> {
    const started = performance.now();
    const tick: Tick = (done, total) => this.#progress?.(`${this.#title}: ${name}`, done, total);
    tick(0, 1);
    const result = await work(tick).catch((error) => {
      this.#abandon?.();
      throw error;
    });
    this.seconds[name] = Math.round(performance.now() - started) / 1000;
    return result;
  }
}
