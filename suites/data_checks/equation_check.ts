import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { truthSetting, workOfFrame } from "../../solvers/truth/truth_setting.ts";
import type { System } from "../../systems/system.ts";
import type { Warning } from "../results/results.ts";
import { orderText, testAxisOrder } from "./axis_order.ts";
import { type Fit, LARGEST_MISFIT, measureFits, MOST_WORK_AT_A_PLACE, placesIn } from "./equation_misfit.ts";
import { casesText, middleOf, type TrajectoryData } from "./trajectory_data.ts";

/** Each case gets as many places as this much work allows, and at least one. */
const USUAL_WORK = 2e7;
/** Cases beyond this much work are not checked. */
const MOST_WORK = 1e9;
/** What compiling a solver for one case's own parameters costs, in the same units. */
const WORK_OF_A_SET_UP = 1e6;
const MOST_PLACES_IN_A_CASE = 8;
const PLACES_IN_A_SUSPECT = 4;
/** Once this many suspects in a row have failed, the rest are taken at their first measurement. */
const SUSPECTS_AT_A_TIME = 8;
/** A single step that is this far off fails its case. */
const GROSS_MISFIT = 0.5;
/** A misfit counts only if it is this many times its doubt. */
const BEYOND_DOUBT = 3;

export interface EquationCheckOptions {
  /** What the messages call the data. */
  subject: "the file" | "the truth";
  target?: CpuTarget;
}

/** Tests each case against the equation, and names those that fail, with the likely cause. */
export async function checkEquation(
  data: TrajectoryData,
  { subject, target }: EquationCheckOptions,
): Promise<Warning[]> {
  if (data.steps === 0) return [];
  const { cases, placesInACase } = affordable(data);
  const fits = await measureFits(data, placesIn(range(cases), data.steps, placesInACase), { target });
  const checked = Map.groupBy(fits, ({ caseIndex }) => caseIndex);
  const failures = await confirmFailures(data, checked, target);
  const unchecked = range(data.cases).filter((caseIndex) => !checked.has(caseIndex));

  const warnings = failures.length
    ? await failureWarnings(data, failures, checked.size, { subject, target })
    : [];
  if (unchecked.length === 0) return warnings;
  const part = checked.size ? `${casesText(unchecked)} of ${subject}` : subject;
  return [...warnings, {
    kind: "truth-unchecked",
    message: `${part} could not be checked against ${equationText(data.systemOf(unchecked[0]))}: ` +
      "the solver cannot advance those states in a few seconds, or they are not finite",
    ...checked.size && { cases: unchecked },
  }];
}

function affordable(data: TrajectoryData): { cases: number; placesInACase: number } {
  const system = data.systemOf(0);
  let work = MOST_WORK_AT_A_PLACE;
  try {
    work = workOfFrame(system, truthSetting(system, system.amplitude));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  const setUp = equationText(data.systemOf(data.cases - 1)) === equationText(system) ? 0 : WORK_OF_A_SET_UP;
  const cases = Math.min(data.cases, Math.ceil(MOST_WORK / (work + setUp)));
  return { cases, placesInACase: Math.min(MOST_PLACES_IN_A_CASE, Math.ceil(USUAL_WORK / (cases * work))) };
}

/** The fit that shows a case to fail: most of its places are off, or one is far off. */
function failureAmong(fits: Fit[]): Fit | undefined {
  const fails = (fit: Fit) => fit.misfit > Math.max(LARGEST_MISFIT, BEYOND_DOUBT * fit.doubt);
  const telling = fits.filter((fit) => fails(fit) || fit.misfit <= LARGEST_MISFIT);
  const failing = telling.filter(fails);
  if (2 * failing.length > telling.length) return middleOf(failing, ({ misfit }) => misfit);
  return failing.find(({ misfit }) => misfit > GROSS_MISFIT);
}

/** Measures the cases that seem to fail again with care, since right data on a coarse grid seems to as well. */
async function confirmFailures(
  data: TrajectoryData,
  fitsByCase: Map<number, Fit[]>,
  target?: CpuTarget,
): Promise<Fit[]> {
  const suspects = [...fitsByCase.values()].flatMap((fits) => failureAmong(fits) ?? []);
  const failures: Fit[] = [];
  for (let first = 0; first < suspects.length; first += SUSPECTS_AT_A_TIME) {
    if (first > 0 && failures.length === first) return [...failures, ...suspects.slice(first)];
    const places = suspects.slice(first, first + SUSPECTS_AT_A_TIME).flatMap(({ caseIndex }) => {
      const earlier = fitsByCase.get(caseIndex)!;
      const more = placesIn([caseIndex], data.steps, PLACES_IN_A_SUSPECT);
      return more.length > earlier.length ? more : earlier;
    });
    const fits = await measureFits(data, places, { careful: true, target });
    for (const ofCase of Map.groupBy(fits, ({ caseIndex }) => caseIndex).values()) {
      const failure = failureAmong(ofCase);
      if (failure) failures.push(failure);
    }
  }
  return failures;
}

async function failureWarnings(
  data: TrajectoryData,
  failures: Fit[],
  checkedCases: number,
  { subject, target }: EquationCheckOptions,
): Promise<Warning[]> {
  const cases = failures.map(({ caseIndex }) => caseIndex);
  const typical = middleOf(failures, ({ misfit }) => misfit);
  const system = data.systemOf(typical.caseIndex);
  const most = 2 * failures.length >= checkedCases;
  const plural = cases.length > 1 && cases.length < checkedCases;
  const part = cases.length < checkedCases ? `${casesText(cases)} of ${subject}` : subject;
  const verb = plural ? "do" : "does";
  const finding = subject === "the file"
    ? `the later frames of ${part} disagree with`
    : `${part} ${verb} not seem to satisfy`;
  const advice = most ? await adviceOnAll(data, typical, target) : adviceOnSome(typical, system);
  return [{
    kind: most ? "truth-fails-equation" : "cases-fail-equation",
    message: `${finding} ${equationText(system)}: the change in one frame is ` +
      `${Math.round(100 * typical.misfit)}% away from the solver's. ${advice}`,
    ...cases.length < data.cases && { cases },
  }];
}

async function adviceOnAll(data: TrajectoryData, typical: Fit, target?: CpuTarget): Promise<string> {
  const system = data.systemOf(typical.caseIndex);
  const order = await testAxisOrder(data, target);
  if (order?.swapsXY || order?.reversesFields) {
    const remedy = order.reversesFields
      ? "Put the fields in order, or name their arrays with --variable"
      : "If x comes first, say so with --axes";
    return `It fits better with ${orderText(order, system)}. ${remedy}`;
  }
  const flags = parameterNames(system).map((name) => `--${name}`).join(", ");
  return `${timingText(typical, system)}Check ${flags} and the axes, and that the domain is periodic`;
}

function adviceOnSome(typical: Fit, system: System): string {
  return `${timingText(typical, system)}Check how ${
    casesText([typical.caseIndex])
  } was made, as at its frame ` +
    `${typical.frame}, or choose the others with --case`;
}

/** A sentence, if the frames' times alone would explain the misfit. */
function timingText({ misfit, alignment, pace }: Fit, system: System): string {
  if (alignment < -0.95) return "Its frames seem to run backward. ";
  const onlyPaceDiffers = alignment > 0.95 && 1 - Math.min(pace, 1 / pace) > 0.8 * misfit;
  return onlyPaceDiffers
    ? `Its frames seem to be about ${Number((system.dt * pace).toPrecision(2))} apart. `
    : "";
}

function parameterNames(system: System): ("length" | "dt" | "nu")[] {
  return (["length", "dt", "nu"] as const).filter((name) => system[name] !== undefined);
}

function equationText(system: System): string {
  const values = parameterNames(system).map((name) => `${name} ${Number(system[name]!.toPrecision(6))}`);
  return `${system.formula} with ${values.join(", ")}`;
}
