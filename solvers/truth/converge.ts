// Ground truth: solve every case, solve the roughest again on a finer grid with a shorter step, and refine
// whichever is to blame until the two agree. docs/ground-truth.md describes it for users.
import { type FloatArray, maxAbs, range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { stateSize } from "../../systems/system.ts";
import { describeSetting, type SolverSetting } from "../solver_setting.ts";
import { blowUpError, type BlowUpFinding, dependsOnStep, examineBlowUp } from "./blow_up.ts";
import type { Convergence } from "./convergence.ts";
import { type CaseDifference, differenceBetween, type OwnError, ownErrorFrom } from "./difference.ts";
import { roughestFirst, type Roughness } from "./roughness.ts";
import { type Block, blockFramesFor, CaseBlewUp, run, type RunPlan } from "./runs.ts";
import { chaosAllowance, roundedOtherwise } from "./sensitivity.ts";
import { toleranceOf, type TruthJob } from "./truth_job.ts";
import { refined, type Refinement, truthSetting } from "./truth_setting.ts";
import { WorkLimits } from "./work_limits.ts";

/** Every case of a job, solved with one setting and kept wherever the caller wants it. */
export interface Solved {
  roughness: Roughness[];
  /** The stored frames, as `[frame, field, (y,) x]`. Without it, the cases that are checked are solved again. */
  read?(caseIndex: number, firstFrame: number, frames: number): FloatArray;
}

export interface ConvergeOptions {
  /** Called again, to replace what it stored, whenever a setting proves too coarse. It lets `CaseBlewUp` pass. */
  solveAll(setting: SolverSetting): Promise<Solved>;
  /** In place of as many as are cheap to check. */
  checkedCases?: number;
  /** The frames that must be within the tolerance, if not all. */
  checkedSteps?: number;
  /** Hears of a truth that is not converged before its cases are solved, and may throw. */
  onGivingUp?(convergence: Convergence): void;
}

export interface ConvergedTruth {
  convergence: Convergence;
  ownError: OwnError;
}

/** A setting measured against a finer one. */
interface Check extends ConvergedTruth {
  plan: RunPlan;
  /** By frame, the largest error as a multiple of what is allowed. */
  excess: number[];
  allowance?: number[][];
}

const BOTH: Refinement = { space: 1, time: 1 };
/** An error this many times too large needs two refinements of the grid, so it gets both at once. */
const FAR_OFF = 300;
/** Halving the step of a fourth-order scheme divides its error by this. */
const GAIN_OF_HALVING = 16;

/** Refines until the tolerance is met or the work is too much. The last `solveAll` is of the setting it returns. */
export async function convergeTruth(job: TruthJob, options: ConvergeOptions): Promise<ConvergedTruth> {
  const amplitude = await largestInitialValue(job);
  let setting = truthSetting(job.system, amplitude);
  const search = new Search(job, options, amplitude, setting);
  let passed: Check | undefined;
  for (;;) {
    const solved = await orBlowUp(options.solveAll(setting));
    if (solved instanceof CaseBlewUp) {
      passed = await search.settleFrom(await search.afterBlowUp(setting, solved));
    } else {
      search.order = roughestFirst(solved.roughness);
      // A coarse run may have ranked the cases wrongly, so the check stands only if it took in the roughest.
      const stands = passed && (!passed.convergence.converged || passed.plan.cases.includes(search.order[0]));
      if (!passed || !stands) passed = await search.settleFrom(setting, solved.read);
    }
    const { convergence, ownError } = passed;
    if (!convergence.converged) options.onGivingUp?.(convergence);
    if (convergence.setting === setting) return { convergence, ownError };
    setting = convergence.setting;
  }
}

async function largestInitialValue({ system, cases, initial }: TruthJob): Promise<number> {
  let largest = 0;
  for (let i = 0; i < cases; i++) largest = Math.max(largest, maxAbs(await initial(i)));
  if (Number.isFinite(largest)) return largest;
  throw new InputError(
    `Cannot solve ${system.name}: an initial state has a value that is not finite. Remove it`,
  );
}

function orBlowUp<T>(work: Promise<T>): Promise<T | CaseBlewUp> {
  return work.catch((error) => error instanceof CaseBlewUp ? error : Promise.reject(error));
}

/** The search for a setting, which runs only the cases that are checked. */
class Search {
  /** The cases in the order in which they deserve checking. */
  order: number[];
  readonly #limits: WorkLimits;
  readonly #steps: number;
  readonly #tolerance: number;
  #lastBlowUp?: BlowUpFinding;

  constructor(
    private readonly job: TruthJob,
    private readonly options: ConvergeOptions,
    private readonly amplitude: number,
    start: SolverSetting,
  ) {
    this.order = range(job.cases);
    this.#steps = options.checkedSteps ?? job.steps;
    this.#tolerance = toleranceOf(job);
    this.#limits = new WorkLimits(job, this.#steps, start, this.#refined(start, BOTH));
  }

  /** The check of the first setting from `start` on that is converged, or else of the last that can be afforded. */
  async settleFrom(start: SolverSetting, stored?: Solved["read"]): Promise<Check> {
    for (let setting = start;;) {
      const check = await orBlowUp(this.#check(setting, setting === start ? stored : undefined));
      if (check instanceof CaseBlewUp) {
        setting = await this.afterBlowUp(setting, check);
        continue;
      }
      this.#lastBlowUp = undefined;
      if (check.convergence.converged) return check;
      const finer = this.#affordable(setting, await this.#blame(check));
      if (!finer) return check;
      const error = check.convergence.error.toExponential(1);
      this.job.note?.(`Refining: with ${describeSetting(setting)} the error is ${error}`);
      setting = finer;
    }
  }

  /** The next setting to try. It throws if the equation is to blame, or no other setting can be afforded. */
  async afterBlowUp(setting: SolverSetting, blowUp: CaseBlewUp): Promise<SolverSetting> {
    const finding = await examineBlowUp(this.job, blowUp);
    const { cause } = finding;
    const last = this.#lastBlowUp;
    const isRepeated = cause === last?.cause && finding.setting.points > last.setting.points;
    if (isRepeated && (cause === "unbounded" || cause === "ill-posed")) {
      throw blowUpError(this.job, finding, true);
    }
    // A shorter step may be needed just to time the blow-up, which does not undo what was found before.
    if (!dependsOnStep(cause)) this.#lastBlowUp = finding;
    const shorterStep = { space: 0, time: cause === "sudden" ? 2 : 1 };
    const finer = this.#affordable(setting, dependsOnStep(cause) ? shorterStep : BOTH);
    if (!finer) throw blowUpError(this.job, finding, false);
    this.job.note?.(`Refining: ${describeSetting(blowUp.setting)} blows up`);
    this.#putFirst(blowUp.caseIndex);
    return finer;
  }

  async #check(setting: SolverSetting, stored?: Solved["read"]): Promise<Check> {
    const { job } = this;
    const finer = this.#refined(setting, BOTH);
    const cases = this.order.slice(0, this.options.checkedCases ?? this.#limits.casesToCheck(setting, finer));
    const steps = this.#steps;
    const plan = { cases, steps, blockFrames: blockFramesFor(job.system, finer, cases.length, steps) };
    const blocks = stored ? replay(job, plan, stored) : run(job, setting, plan);
    const differences = await differenceBetween(job, plan, blocks, run(roundedOtherwise(job), finer, plan));

    const errors = this.#excess(differences);
    const firstTooLarge = errors.findIndex((excess) => excess > 1);
    const allowance = firstTooLarge < 0
      ? undefined
      : await chaosAllowance(job, [setting, finer], { ...plan, steps: errors.length });
    const excess = this.#excess(differences, allowance);
    const worstOfCase = differences.map(({ errors }) => maxAbs(errors));
    const error = Math.max(...worstOfCase);
    this.#putFirst(cases[worstOfCase.indexOf(error)]);
    const convergence = {
      setting,
      tolerance: this.#tolerance,
      converged: maxAbs(excess) <= 1,
      error,
      checkedCases: cases.length,
      cases: job.cases,
      convergedSteps: firstTooLarge < 0 ? steps : firstTooLarge,
      steps,
    };
    return { convergence, ownError: ownErrorFrom(differences, job.system), plan, excess, allowance };
  }

  /** Halves the step alone. The error that this does not account for is the grid's. */
  async #blame({ convergence: { setting }, plan, excess, allowance }: Check): Promise<Refinement> {
    // Once a run is far off, its errors feed each other, and no longer show where they came from.
    const total = Math.min(maxAbs(excess), FAR_OFF);
    const untilThen = { ...plan, steps: 1 + excess.findIndex((value) => value >= total) };
    const halved = this.#refined(setting, { space: 0, time: 1 });
    const differences = await orBlowUp(
      differenceBetween(
        this.job,
        untilThen,
        run(this.job, setting, untilThen),
        run(this.job, halved, untilThen),
      ),
    );
    if (differences instanceof CaseBlewUp) return BOTH;
    const ofStep = maxAbs(this.#excess(differences, allowance));
    const halvings = Math.min(Math.ceil(Math.log(2 * ofStep) / Math.log(GAIN_OF_HALVING)), 3);
    if (ofStep > excess[untilThen.steps - 1] / 2) return { space: 0, time: halvings };
    const space = total === FAR_OFF ? 2 : 1;
    // A much finer grid needs a shorter step to stay stable.
    return { space, time: space === 2 || halvings > 0 ? 1 : 0 };
  }

  #excess(differences: CaseDifference[], allowance?: number[][]): number[] {
    return differences[0].errors.map((_, frame) =>
      Math.max(...differences.map(({ errors }, slot) => errors[frame] / (allowance?.[slot][frame] ?? 1))) /
      this.#tolerance
    );
  }

  /** The setting so refined, or else a smaller move that way, if it can be run and checked. */
  #affordable(setting: SolverSetting, { space, time }: Refinement): SolverSetting | undefined {
    return [{ space, time }, { space: Math.min(space, 1), time: Math.min(time, 1) }]
      .map((refinement) => this.#refined(setting, refinement))
      .find((next) => this.#limits.allow(next, this.#refined(next, BOTH)));
  }

  #refined(setting: SolverSetting, refinement: Refinement): SolverSetting {
    return refined(this.job.system, setting, this.amplitude, refinement);
  }

  #putFirst(caseIndex: number): void {
    this.order = [...new Set([caseIndex, ...this.order])];
  }
}

/** Stored frames, in the blocks that a run would give. */
function* replay({ system }: TruthJob, plan: RunPlan, read: NonNullable<Solved["read"]>): Generator<Block> {
  const { cases, steps, blockFrames } = plan;
  for (let firstFrame = 1; firstFrame <= steps; firstFrame += blockFrames) {
    const frames = Math.min(blockFrames, steps + 1 - firstFrame);
    const length = frames * stateSize(system);
    const values = new Float64Array(cases.length * length);
    cases.forEach((caseIndex, slot) => values.set(read(caseIndex, firstFrame, frames), slot * length));
    yield { firstFrame, frames, values };
  }
}
