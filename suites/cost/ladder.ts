import { describeSetting, type Precision, type SolverSetting } from "../../solvers/solver_setting.ts";
import { truthSetting } from "../../solvers/truth/truth.ts";
import type { System } from "../../systems/system.ts";
import {
  accuracy,
  asError,
  frontOf,
  isAtLeastAsAccurate,
  type Metric,
  metricOf,
} from "../accuracy/accuracy.ts";
import { spreadFrames } from "../accuracy/spread_frames.ts";
import type { Scores, Sizes } from "../results/results.ts";
import type { Tick } from "../study/run_options.ts";
import { familiesOf, type Family, gridsOf, modelledCost, stepsOf } from "./rungs.ts";

/** A setting with its scores on the selection cases. */
export interface Trial {
  setting: SolverSetting;
  scores: Scores;
  cost: number;
}

/**
 * The cost model is rough, so settings up to `slack` times the best one's cost are still tried. `shown` more
 * rungs are timed only to draw the curve of error against time.
 */
const BREADTH = {
  least: { slack: 1, shown: 1 },
  usual: { slack: 2.5, shown: 4 },
  wide: { slack: 4, shown: 8 },
};
/** A shorter step is worth another try only if the last one cut the error by this much. */
const PROGRESS = 0.85;

/** Looks for the cheapest solvers that match a surrogate. It never sees a test case or a clock. */
export class LadderSearch {
  readonly #system: System;
  readonly #metric: Metric;
  readonly #breadth: Sizes["ladder"];
  readonly #amplitude: number;
  readonly #score: (setting: SolverSetting) => Promise<Scores>;
  readonly #trials = new Map<string, Trial>();

  constructor(
    system: System,
    breadth: Sizes["ladder"],
    amplitude: number,
    score: (setting: SolverSetting) => Promise<Scores>,
  ) {
    this.#system = system;
    this.#metric = metricOf(system);
    this.#breadth = breadth;
    this.#amplitude = amplitude;
    this.#score = score;
  }

  get trials(): Trial[] {
    return [...this.#trials.values()].sort((a, b) => a.cost - b.cost);
  }

  /** The trials that are at least as accurate as `target`, from the cheapest on. */
  matches(target: Scores): Trial[] {
    return this.trials.filter(({ scores }) => isAtLeastAsAccurate(this.#metric, scores, target));
  }

  /** Gives the finalists: the cheapest match of each family, and the best of them in the other precision. */
  async match(target: Scores, tick?: Tick): Promise<Trial[]> {
    const families = familiesOf(this.#system, this.#breadth);
    for (const [i, family] of families.entries()) {
      await this.#climb(family, "float32", target);
      tick?.(i + 1, families.length + 1);
    }
    if (this.matches(target).length === 0) await this.#climb(families[0], "float64", target);
    if (this.matches(target).length === 0) await this.#try(truthSetting(this.#system, this.#amplitude));

    const matches = this.matches(target);
    if (matches.length === 0) return [];
    const affordable = matches.filter(({ cost }) => cost <= BREADTH[this.#breadth].slack * matches[0].cost);
    // The system's own grid needs no interpolation, a saving that the cost model may misjudge.
    const kinds = Map.groupBy(
      affordable,
      ({ setting }) => `${familyName(setting)} ${this.#isOwnGrid(setting)}`,
    );
    const twin = await this.#try({ ...matches[0].setting, precision: "float64" });
    return [...new Set([...[...kinds.values()].map(([cheapest]) => cheapest), twin])];
  }

  /** Rungs spread along the front of error against cost, with the best one that falls short of each target. */
  landmarks(targets: Scores[]): Trial[] {
    const front = frontOf(this.trials, ({ cost }) => cost, (trial) => this.#error(trial));
    const below = targets.flatMap((target) =>
      front.findLast(({ scores }) => !isAtLeastAsAccurate(this.#metric, scores, target)) ?? []
    );
    return [...spreadFrames(front.length, BREADTH[this.#breadth].shown).map((i) => front[i - 1]), ...below];
  }

  /** Goes up one family's grids, from just below the best grid so far, after going down for as long as they match. */
  async #climb(family: Family, precision: Precision, target: Scores): Promise<void> {
    const grids = gridsOf(this.#system, this.#breadth);
    const best = this.matches(target).at(0)?.setting.points ?? 0;
    const start = Math.max(0, grids.findIndex((points) => points >= best) - 1);
    for (let i = start; i >= 0 && await this.#tune(family, grids[i], precision, target);) i--;
    for (const points of grids.slice(start + 1)) await this.#tune(family, points, precision, target);
  }

  /** Looks for the longest time step that matches on one grid. Settings too dear to win are not run. */
  async #tune(family: Family, points: number, precision: Precision, target: Scores): Promise<boolean> {
    const matches = this.matches(target);
    const ceiling = Math.min(
      BREADTH[this.#breadth].slack * (matches.at(0)?.cost ?? Infinity),
      matches.find(({ setting }) => familyName(setting) === familyName(family))?.cost ?? Infinity,
    );
    const steps = stepsOf(this.#system, family, points, precision, this.#amplitude);
    const settings = steps.settings.filter((setting) => modelledCost(this.#system, setting) <= ceiling);
    if (settings.length === 0) return false;

    const passes = async (i: number) =>
      isAtLeastAsAccurate(this.#metric, (await this.#try(settings[i])).scores, target);
    const safe = settings.findIndex(({ dt }) => dt <= steps.safe);
    const start = safe < 0 ? settings.length - 1 : safe;
    if (await passes(start)) {
      for (let i = start - 1; i >= 0 && await passes(i);) i--;
      return true;
    }
    for (let i = start + 1; i < settings.length; i++) {
      if (await passes(i)) return true;
      const [before, after] = [await this.#try(settings[i - 1]), await this.#try(settings[i])];
      if (
        !(this.#error(after) < PROGRESS * this.#error(before) ||
          after.scores.diverged < before.scores.diverged)
      ) break;
    }
    return false;
  }

  async #try(setting: SolverSetting): Promise<Trial> {
    const name = describeSetting(setting);
    if (!this.#trials.has(name)) {
      const scores = await this.#score(setting);
      this.#trials.set(name, { setting, scores, cost: modelledCost(this.#system, setting) });
    }
    return this.#trials.get(name)!;
  }

  #error({ scores }: Trial): number {
    return asError(this.#metric, accuracy(this.#metric, scores));
  }

  #isOwnGrid({ points }: SolverSetting): boolean {
    return points === this.#system.points;
  }
}

function familyName(setting: Family | SolverSetting): string {
  return "discretisation" in setting ? setting.discretisation : setting.scheme;
}
