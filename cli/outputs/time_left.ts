/** The pace is measured over at least this long. */
const LEAST_SECONDS = 1;
/** Readings are kept this far apart, as a share of the time so far, so that a run of days keeps few. */
const SPACING = 0.05;

interface Reading {
  seconds: number;
  share: number;
}

/**
 * Estimates the rest of a stage from its recent pace. A stage starts slowly: kernels are compiled, and the runtime
 * warms up. So the clock starts with the first work that is done, and the first half of the time since is left out.
 */
export class TimeLeft {
  #last?: Reading;
  #readings: Reading[] = [];

  /** `share` of the stage is done at the time `seconds`. A smaller share than before starts the stage again. */
  add(seconds: number, share: number): void {
    const last = this.#last;
    if (share === last?.share) return;
    this.#last = { seconds, share };
    if (!last || share < last.share) {
      this.#readings = [];
      return;
    }
    const [first] = this.#readings;
    if (!first || seconds - this.#readings.at(-1)!.seconds > SPACING * (seconds - first.seconds)) {
      this.#readings.push(this.#last);
    }
  }

  /** Undefined until the pace is known. */
  seconds(): number | undefined {
    const [first] = this.#readings;
    if (!first) return undefined;
    const { seconds, share } = this.#last!;
    const latest = Math.min((first.seconds + seconds) / 2, seconds - LEAST_SECONDS);
    const from = this.#readings.findLast((reading) => reading.seconds <= latest);
    return from && (seconds - from.seconds) * (1 - share) / (share - from.share);
  }
}
