import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { describeSetting, type SolverSetting } from "../../solvers/solver_setting.ts";
import { truthSetting } from "../../solvers/truth/truth_setting.ts";
import type { System } from "../../systems/system.ts";
import {
  accuracyFront,
  errorRatio,
  isAtLeastAsAccurate,
  type Metric,
  metricOf,
} from "../accuracy/accuracy.ts";
import type { CaseSet } from "../accuracy/roll_out.ts";
import { spreadFrames } from "../accuracy/spread_frames.ts";
import type { StudyTruth } from "../accuracy/truth.ts";
import type { Scores } from "../results/results.ts";
import type { Tick } from "../study/run_options.ts";
import { type Flow, flowOf } from "./flow.ts";
import { CPU_PRICING, type Pricing } from "./modelled_cost.ts";
import {
  type Breadth,
  familiesOf,
  type Family,
  gridsOf,
  type Placed,
  placeOf,
  safeSettings,
  seriesOf,
} from "./rungs.ts";
import { type SelectionRuns, selectionRuns } from "./selection_runs.ts";

/** A setting with its modelled cost. */
interface Rung {
  setting: SolverSetting;
  cost: number;
}

/** A rung with its scores on the selection cases. */
export interface Trial extends Rung {
  scores: Scores;
}

/**
 * The cost model ranks settings of one kind well, and different kinds only roughly. So another kind is still tried
 * up to `slack` times the best match's cost. `shown` more rungs are timed only to draw the curve of error against time.
 */
const BREADTH = {
  least: { slack: 1, shown: 1 },
  usual: { slack: 1.6, shown: 4 },
  wide: { slack: 3, shown: 8 },
};
/** A shorter step is worth another try only if the last one cut the error by this much. */
const PROGRESS = 0.85;
/** A setting is worth a try only if it would cut the cost of its kind by this much. */
const SAVING = 0.97;
/** The power of the grid with which each error is expected to fall. It only guides the choice of the next grid. */
const USUAL_RATE = { mse: 5, validTime: 3 };

/** A search on these selection cases. */
export async function openLadder(
  selection: CaseSet,
  cpu: CpuTarget,
  breadth: Breadth,
): Promise<LadderSearch> {
  const { system, truth } = selection;
  const flow = await flowOf(selection, cpu);
  const finest = (truth as Partial<StudyTruth>).record?.convergence?.setting;
  return new LadderSearch(system, breadth, flow, await selectionRuns(selection, cpu, breadth), finest);
}

/**
 * Looks for the cheapest solvers that match a surrogate. It never sees a test case or a clock. For each family it
 * finds the coarsest grid that matches with a safe step, and then the cheapest way to step on and just above it.
 */
export class LadderSearch {
  readonly flow: Flow;
  readonly #system: System;
  readonly #metric: Metric;
  readonly #breadth: Breadth;
  readonly #finest: SolverSetting;
  readonly #runs: SelectionRuns;
  readonly #pricing: Pricing;
  /** A setting's scores are the same under every pricing, so searches share them, as they do `#stable`. */
  #scores = new Map<string, Scores>();
  readonly #trials = new Map<string, Trial>();
  #stable = new Map<string, boolean>();
  readonly #series = new Map<string, Rung[][]>();

  /** `finest` is the setting that made the truth. It is the last resort, and grids go up to its own. */
  constructor(
    system: System,
    breadth: Breadth,
    flow: Flow,
    runs: SelectionRuns,
    finest: SolverSetting = truthSetting(system, flow.amplitude),
    pricing: Pricing = CPU_PRICING,
  ) {
    this.#pricing = pricing;
    this.#finest = finest;
    this.flow = flow;
    this.#system = system;
    this.#metric = metricOf(system);
    this.#breadth = breadth;
    this.#runs = runs;
  }

  /** A search of its own for another device, on the same cases. It runs no setting that this one has run. */
  pricedBy(pricing: Pricing): LadderSearch {
    const search = new LadderSearch(
      this.#system,
      this.#breadth,
      this.flow,
      this.#runs,
      this.#finest,
      pricing,
    );
    search.#scores = this.#scores;
    search.#stable = this.#stable;
    return search;
  }

  get trials(): Trial[] {
    return [...this.#trials.values()].sort((a, b) => a.cost - b.cost);
  }

  /** The trials that are at least as accurate as `target`, from the cheapest on. */
  matches(target: Scores): Trial[] {
    return this.trials.filter((trial) => this.#passes(trial, target));
  }

  /** Gives the finalists: the cheapest match of each kind and family, and the best of them in float64. */
  async match(target: Scores, tick?: Tick): Promise<Trial[]> {
    const families = familiesOf(this.#system, this.#breadth);
    for (const [i, family] of families.entries()) {
      const movingFrame = this.matches(target).at(0)?.setting.movingFrame;
      await this.#searchFamily(
        this.#grids({ ...family, ...movingFrame && { movingFrame } }, "float32"),
        target,
      );
      if (i === 0) await this.#tryMovingFrame(family, target);
      tick?.(i + 1, families.length + 1);
    }
    const { hasFloat64 } = this.#pricing;
    if (hasFloat64 && this.matches(target).length === 0) {
      await this.#searchFamily(this.#grids(families[0], "float64"), target);
    }
    if (hasFloat64 && this.matches(target).length === 0) await this.#try(this.#finest);
    if (this.matches(target).length === 0) return [];

    const matches = this.matches(target);
    const [best] = matches;
    const affordable = matches.filter(({ cost }) => cost <= BREADTH[this.#breadth].slack * best.cost);
    const alike = Map.groupBy(
      affordable,
      ({ setting }) => JSON.stringify({ ...placeOf(setting), points: this.#kindOf(setting) }),
    );
    const finalists = [...alike.values()].map(([cheapest]) => cheapest);
    if (!hasFloat64) return finalists;
    const twin = await this.#try({ ...best.setting, precision: "float64" });
    await this.#showCoarserGrid(best);
    return [...new Set([...finalists, twin])];
  }

  /** Tries a clearly more accurate setting of the same family: a grid a quarter finer, with a safe step. */
  async finer({ setting }: Trial): Promise<Trial | undefined> {
    const placed = this.#gridsLike(setting).find(({ points }) => points >= 1.25 * setting.points);
    const shorter = placed && safeSettings(this.#system, placed, this.flow).find(({ dt }) => dt < setting.dt);
    return shorter && await this.#try(shorter);
  }

  /** Rungs spread along the front of error against cost, with the best one that falls short of each target. */
  landmarks(targets: Scores[]): Trial[] {
    const front = accuracyFront(this.#metric, this.trials, ({ cost }) => cost);
    const below = targets.flatMap((target) => front.findLast((trial) => !this.#passes(trial, target)) ?? []);
    return [...spreadFrames(front.length, BREADTH[this.#breadth].shown).map((i) => front[i - 1]), ...below];
  }

  async #searchFamily(grids: Placed[], target: Scores): Promise<void> {
    const coarsest = await this.#coarsestMatch(grids, target);
    if (coarsest === undefined) return;
    const [first, next, ...finer] = grids.slice(coarsest);
    const wasShortOfAccuracy = await this.#cheapenSteps(first, target);
    // A finer grid leaves more room for the error of a cheap step, and the system's own needs no interpolation.
    const isWorthTrying = (placed: Placed) =>
      placed.points === this.#system.points ||
      placed === next && (wasShortOfAccuracy || this.#kindOf(next) !== this.#kindOf(first));
    for (const placed of next ? [next, ...finer].filter(isWorthTrying) : []) {
      await this.#cheapenSteps(placed, target);
    }
  }

  /**
   * Lets a family move with the mean flow, if there is one and the shifting of frames leaves room to gain. If that
   * wins, the other families move too.
   */
  async #tryMovingFrame(family: Family, target: Scores): Promise<void> {
    const drifts = this.flow.peaks.some(({ atRest, moving }) => moving < 0.8 * atRest);
    const costAtRest = this.matches(target).at(0)?.cost ?? Infinity;
    const shifting = this.#pricing.shiftingCost(this.#system, this.flow.frames);
    if (!drifts || this.#breadth === "least" || shifting > costAtRest / 2) return;
    await this.#searchFamily(this.#grids({ ...family, movingFrame: true }, "float32"), target);
  }

  /** The index of the first grid that matches with a safe step. Grids too dear to win are not run. */
  async #coarsestMatch(grids: Placed[], target: Scores): Promise<number | undefined> {
    const isTooDear = (placed: Placed) => this.#affordableSeries(placed, target).length === 0;
    let failed = -1;
    let passed = await firstWhere(grids, isTooDear);
    let coarsest: number | undefined;
    // A later family starts on its finest grid that could win, which is often enough to rule it out.
    let guess = this.matches(target).length > 0 ? Infinity : this.#system.points / 2;
    while (passed - failed > 1) {
      const reaching = grids.findIndex(({ points }, i) => i > failed && points >= 0.95 * guess);
      const i = Math.min(reaching < 0 ? Infinity : reaching, passed - 1);
      const trial = await this.#withSafeStep(grids[i], target);
      if (trial && !this.#passes(trial, target)) failed = i;
      else passed = i;
      if (!trial) continue;
      if (passed === i) coarsest = i;
      const needed = errorRatio(this.#metric, trial.scores, target) ** (1 / USUAL_RATE[this.#metric]);
      guess = grids[i].points * Math.min(2, Math.max(0.4, needed));
    }
    return coarsest;
  }

  /** The best of a grid's safe steps, which are shortened for as long as that helps. Nothing if it has none. */
  async #withSafeStep(placed: Placed, target: Scores): Promise<Trial | undefined> {
    const [longest, ...shorter] = safeSettings(this.#system, placed, this.flow);
    if (!longest) return undefined;
    const ceiling = this.#ceiling(placed, target);
    let trial = await this.#try(longest);
    for (const setting of shorter) {
      if (setting.dt > 0.7 * trial.setting.dt) continue;
      if (this.#passes(trial, target) || trial.cost > ceiling) break;
      const before = trial;
      trial = await this.#try(setting);
      const helped = errorRatio(this.#metric, trial.scores, before.scores) < PROGRESS ||
        trial.scores.diverged < before.scores.diverged;
      if (!helped) break;
    }
    return trial;
  }

  /**
   * Finds the cheapest steps that match on one grid, and says whether a stable one fell short. Scoring is far dearer
   * than looking for a blow-up, so only the cheapest stable rung of all the series is scored at first.
   */
  async #cheapenSteps(placed: Placed, target: Scores): Promise<boolean> {
    const allowedShare = target.diverged / target.cases;
    const [safe] = safeSettings(this.#system, placed, this.flow);
    // Where a safe step blows up as well, the step is not to blame, and the screen says nothing about it.
    const isStable = async ({ setting }: Rung) =>
      await this.#isStable(setting, allowedShare) || !!safe && !await this.#isStable(safe, allowedShare);
    const isMatch = async ({ setting }: Rung) => this.#passes(await this.#try(setting), target);
    const settled = new Set<Rung[]>();
    while (true) {
      let best: { series: Rung[]; stable: Rung[] } | undefined;
      for (const series of this.#seriesOn(placed).filter((series) => !settled.has(series))) {
        const ceiling = this.#ceiling(placed, target);
        const cheaper = series.filter(({ cost }) => cost < (best?.stable[0].cost ?? ceiling));
        const first = await firstWhere(cheaper, isStable);
        if (first < cheaper.length) {
          best = {
            series,
            stable: series.filter(({ cost }) => cost < ceiling).slice(first),
          };
        }
      }
      if (!best || await isMatch(best.stable[0])) return settled.size > 0;
      await firstWhere(best.stable.slice(1), isMatch);
      settled.add(best.series);
    }
  }

  /** The search stays near its target, so a grid half as fine is added to show where the curve goes. */
  async #showCoarserGrid({ setting }: Trial): Promise<void> {
    const isCoarse = ({ points }: { points: number }) => points <= setting.points / 2;
    if (this.#breadth === "least" || this.trials.some((trial) => isCoarse(trial.setting))) return;
    const coarse = this.#gridsLike(setting).findLast(isCoarse);
    if (coarse) await this.#try({ ...setting, points: coarse.points });
  }

  /** What a setting on this grid has to cost less than, to be worth a try. */
  #ceiling(placed: Placed, target: Scores): number {
    const matches = this.matches(target);
    const sameKind = matches.find(({ setting }) => this.#kindOf(setting) === this.#kindOf(placed));
    return Math.min(
      BREADTH[this.#breadth].slack * (matches.at(0)?.cost ?? Infinity),
      SAVING * (sameKind?.cost ?? Infinity),
    );
  }

  #kindOf(setting: Placed | SolverSetting): string {
    return this.#pricing.kindOf(this.#system, placeOf({ dt: 0, ...setting }));
  }

  #grids(family: Family, precision: Placed["precision"]): Placed[] {
    return gridsOf(this.#system, family, this.#breadth, this.#finest.points).map((points) => ({
      ...family,
      points,
      precision,
    }));
  }

  #gridsLike(setting: SolverSetting): Placed[] {
    return this.#grids(placeOf(setting), setting.precision);
  }

  #affordableSeries(placed: Placed, target: Scores): Rung[][] {
    const ceiling = this.#ceiling(placed, target);
    return this.#seriesOn(placed).filter(([{ cost }]) => cost < ceiling);
  }

  /** Each from its cheapest rung on, and the one with the cheapest first. */
  #seriesOn(placed: Placed): Rung[][] {
    const key = JSON.stringify(placed);
    if (!this.#series.has(key)) {
      const costOf = this.#pricing.costModel(this.#system, placed, this.flow.frames);
      const priced = seriesOf(this.#system, placed, this.flow, this.#breadth)
        .filter((series) => series.length > 0)
        .map((series) =>
          series.map((setting) => ({ setting, cost: costOf(setting) })).sort((a, b) => a.cost - b.cost)
        );
      this.#series.set(key, priced.sort(([a], [b]) => a.cost - b.cost));
    }
    return this.#series.get(key)!;
  }

  async #try(setting: SolverSetting): Promise<Trial> {
    const name = describeSetting(setting);
    if (!this.#trials.has(name)) {
      if (!this.#scores.has(name)) this.#scores.set(name, await this.#runs.score(setting));
      this.#trials.set(name, { setting, scores: this.#scores.get(name)!, cost: this.#costOf(setting) });
    }
    return this.#trials.get(name)!;
  }

  async #isStable(setting: SolverSetting, allowedShare: number): Promise<boolean> {
    const key = `${describeSetting(setting)} ${allowedShare}`;
    if (!this.#stable.has(key)) this.#stable.set(key, await this.#runs.isStable(setting, allowedShare));
    return this.#stable.get(key)!;
  }

  #costOf(setting: SolverSetting): number {
    return this.#pricing.costModel(this.#system, placeOf(setting), this.flow.frames)(setting);
  }

  #passes({ scores }: Trial, target: Scores): boolean {
    return isAtLeastAsAccurate(this.#metric, scores, target);
  }
}

/**
 * The index from which on `holds` is true, or the length if it never is. The last item is asked first, since it often
 * settles the matter, and the rest is bisected.
 */
async function firstWhere<T>(items: T[], holds: (item: T) => boolean | Promise<boolean>): Promise<number> {
  let below = -1;
  let first = items.length;
  for (let i = items.length - 1; first - below > 1; i = (below + first) >> 1) {
    if (await holds(items[i])) first = i;
    else below = i;
  }
  return first;
}
