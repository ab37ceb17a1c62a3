// How much work refining may take. It is counted, and never timed, so that a truth does not depend on the machine.
// A core does some 2e8 to 5e8 of `workOfFrame`'s units in a second.
import { gridSize } from "../../systems/grid.ts";
import type { SolverSetting } from "../solver_setting.ts";
import type { TruthJob } from "./truth_job.ts";
import { workOfFrame } from "./truth_setting.ts";

/** A run may take this much work, or `MOST_GROWTH` times what it took with the first setting if that is more. */
const MOST_WORK = { ofOneCheckedCase: 2e9, ofAllCases: 3e10 };
const MOST_GROWTH = 25;
/** Making a setting's tables costs about as much as this, for each value of its grid. */
const WORK_OF_SET_UP = 2000;
const MOST_GRID_VALUES = 2 ** 22;
const MOST_STEPS_PER_FRAME = 2 ** 18;

/** A check takes in as many cases as fit in this much work, or in this share of the work of solving them all. */
const CHEAP_CHECK = { work: 3e8, share: 0.5 };
const MOST_CHECKED_CASES = 64;

export class WorkLimits {
  readonly #mostOfOneCheckedCase: number;
  readonly #mostOfAllCases: number;

  /** `start` is the first setting, and `finer` the one that it is checked against. */
  constructor(
    private readonly job: TruthJob,
    private readonly checkedSteps: number,
    start: SolverSetting,
    finer: SolverSetting,
  ) {
    const { effort = 1 } = job;
    const limit = (least: number, first: number) => effort * Math.max(least, MOST_GROWTH * first);
    this.#mostOfOneCheckedCase = limit(MOST_WORK.ofOneCheckedCase, this.#ofOneCheckedCase(finer));
    this.#mostOfAllCases = limit(MOST_WORK.ofAllCases, this.#ofAllCases(start));
  }

  /** Whether all the cases can be solved with `setting`, and one of them with `finer`. */
  allow(setting: SolverSetting, finer: SolverSetting): boolean {
    const { system } = this.job;
    return gridSize(system, finer.points) <= MOST_GRID_VALUES &&
      system.dt / finer.dt <= MOST_STEPS_PER_FRAME &&
      this.#ofOneCheckedCase(finer) <= this.#mostOfOneCheckedCase &&
      this.#ofAllCases(setting) <= this.#mostOfAllCases;
  }

  casesToCheck(setting: SolverSetting, finer: SolverSetting): number {
    const work = Math.max(CHEAP_CHECK.work, CHEAP_CHECK.share * this.#ofAllCases(setting));
    const fitting = Math.floor(work / this.#ofOneCheckedCase(finer));
    return Math.max(1, Math.min(fitting, MOST_CHECKED_CASES));
  }

  #ofOneCheckedCase(finer: SolverSetting): number {
    const { system } = this.job;
    return this.checkedSteps * workOfFrame(system, finer) + WORK_OF_SET_UP * gridSize(system, finer.points);
  }

  #ofAllCases(setting: SolverSetting): number {
    const { system, cases, steps } = this.job;
    return cases * steps * workOfFrame(system, setting);
  }
}
