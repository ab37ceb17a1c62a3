import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { truthSetting, workOfFrame } from "../../solvers/truth/truth_setting.ts";
import { flagFor, parametersOf } from "../../systems/parameters.ts";
import type { System } from "../../systems/system.ts";
import type { Warning } from "../results/results.ts";
import { orderText, testAxisOrder } from "./axis_order.ts";
import { type Fit, LARGEST_MISFIT, measureFits, placesIn } from "./equation_misfit.ts";
import { MOST_WORK_OF_A_FRAME } from "./frame_solver.ts";
import { casesText, middleOf, type TrajectoryData } from "./trajectory_data.ts";

/** Each case gets as many places as these two allow, and at least one. */
const USUAL_WORK = 2e7;
const USUAL_PLACES = 256;
/** Cases beyond this much work are not checked. */
const MOST_WORK = 1e9;
/** What compiling a solver for one case's own parameters costs, in the same units. */
const WORK_OF_A_SET_UP = 1e6;
const PLACES_IN_A_SUSPECT = 4;
/** If this many suspects, the first ones, all fail again, the rest are taken at their first measurement. */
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
  const fitsByCase = await withSuspectsRemeasured(data, byCase(fits), target);
  const checked = new Map([...fitsByCase].filter(([, ofCase]) => ofCase.some(isTelling)));
  const failures = [...checked.values()].flatMap((ofCase) => failureAmong(ofCase) ?? []);
  const unchecked = range(data.cases).filter((caseIndex) => !checked.has(caseIndex));

  const warnings = failures.length
    ? await failureWarnings(data, failures, checked.size, { subject, target })
    : [];
  if (unchecked.length === 0) return warnings;
  const part = checked.size ? `${casesText(unchecked)} of ${subject}` : subject;
  return [...warnings, {
    kind: "truth-unchecked",
    message: `${part} could not be checked against ${equationText(data.systemOf(unchecked[0]))}: ` +
      "the solver cannot advance those states well in a few seconds. Check their units, that they are finite, " +
      "and that the grid resolves them",
    ...checked.size && { cases: unchecked },
  }];
}

function affordable(data: TrajectoryData): { cases: number; placesInACase: number } {
  const system = data.systemOf(0);
  let work = MOST_WORK_OF_A_FRAME;
  try {
    work = workOfFrame(system, truthSetting(system, system.amplitude));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  const setUp = equationText(data.systemOf(data.cases - 1)) === equationText(system) ? 0 : WORK_OF_A_SET_UP;
  const cases = Math.min(data.cases, Math.ceil(MOST_WORK / (work + setUp)));
  return { cases, placesInACase: Math.ceil(Math.min(USUAL_PLACES, USUAL_WORK / work) / cases) };
}

function byCase(fits: Fit[]): Map<number, Fit[]> {
  return Map.groupBy(fits, ({ caseIndex }) => caseIndex);
}

function fails({ misfit, doubt }: Fit): boolean {
  return misfit > Math.max(LARGEST_MISFIT, BEYOND_DOUBT * doubt);
}

/** A fit that is off, but not beyond doubt, shows nothing either way. */
function isTelling(fit: Fit): boolean {
  return fit.misfit <= LARGEST_MISFIT || fails(fit);
}

/** The fit that shows a case to fail: most of its places are off, or one is far off. */
function failureAmong(ofCase: Fit[]): Fit | undefined {
  const failing = ofCase.filter(fails);
  if (2 * failing.length > ofCase.filter(isTelling).length) return middleOf(failing, ({ misfit }) => misfit);
  return failing.find(({ misfit }) => misfit > GROSS_MISFIT);
}

/** Measures the cases that seem to fail again with care, since right data on a coarse grid seems to as well. */
async function withSuspectsRemeasured(
  data: TrajectoryData,
  fitsByCase: Map<number, Fit[]>,
  target?: CpuTarget,
): Promise<Map<number, Fit[]>> {
  const result = new Map(fitsByCase);
  const suspects = [...fitsByCase.values()].flatMap((ofCase) => failureAmong(ofCase) ?? []);
  for (let first = 0; first < suspects.length; first += SUSPECTS_AT_A_TIME) {
    const some = suspects.slice(first, first + SUSPECTS_AT_A_TIME);
    const places = some.flatMap(({ caseIndex, frame }) => [
      { caseIndex, frame },
      ...placesIn([caseIndex], data.steps, PLACES_IN_A_SUSPECT).filter((place) => place.frame !== frame),
    ]);
    const careful = byCase(await measureFits(data, places, { careful: true, target }));
    for (const { caseIndex } of some) result.set(caseIndex, careful.get(caseIndex) ?? []);
    if (first === 0 && some.every(({ caseIndex }) => failureAmong(result.get(caseIndex)!))) break;
  }
  return result;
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
  const flags = [...new Set(parametersToCheck(system).map((pair) => flagFor(...pair).split(" ")[0]))].join(
    ", ",
  );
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

/** All but the numbers of points, which the data's shape settles. */
function parametersToCheck(system: System): [name: string, value: number][] {
  const { points: _points, pointsY: _pointsY, ...others } = parametersOf(system);
  return Object.entries(others).map(([name, value]) => [name, Number(value!.toPrecision(6))]);
}

function equationText(system: System): string {
  return `${system.formula} with ${parametersToCheck(system).map((pair) => pair.join(" ")).join(", ")}`;
}
