/** A fixed amount of work that is set up and can be run again and again. */
export interface Runnable {
  /** Resolves once the device has finished. */
  run(): Promise<unknown> | void;
  close(): void;
}

/** Seconds a run, over at least one run and at least `seconds`. */
export async function meanSeconds(work: Runnable, seconds: number): Promise<number> {
  const start = performance.now();
  let runs = 0;
  let elapsed: number;
  do {
    await work.run();
    runs++;
    elapsed = secondsSince(start);
  } while (elapsed < seconds);
  return elapsed / runs;
}

/** The fastest run after a warm-up, out of at least three and at least `seconds` of them. */
export async function bestSeconds(work: Runnable, seconds: number): Promise<number> {
  await work.run();
  const end = performance.now() + 1000 * seconds;
  let best = Infinity;
  for (let runs = 0; runs < 3 || performance.now() < end; runs++) {
    best = Math.min(best, await meanSeconds(work, 0));
  }
  return best;
}

/** `started` is a reading of `performance.now()`. */
export function secondsSince(started: number): number {
  return (performance.now() - started) / 1000;
}
