// What is known about a truth's error, and how it is put to the user.
import type { System } from "../../systems/system.ts";
import { describeSetting, type SolverSetting } from "../solver_setting.ts";
import type { TruthJob } from "./truth_job.ts";

/** Errors are the largest at any point, as a share of the field's largest value, against a finer run. */
export interface Convergence {
  /** What made the frames. */
  setting: SolverSetting;
  tolerance: number;
  /** Whether the error is within the tolerance, but for what chaos adds to it. */
  converged: boolean;
  error: number;
  /** How many of the cases, roughest first, were run again to measure the error. */
  checkedCases: number;
  cases: number;
  /** The frames after frame 0 whose error is within the tolerance, and those that were checked. */
  convergedSteps: number;
  steps: number;
}

/** Nobody should be advised to accept a larger error than this. */
const LARGEST_ACCEPTABLE = 0.1;

function shown(error: number): string {
  return Number(error.toPrecision(2)).toExponential();
}

/** One line on a converged truth. */
export function convergedText(convergence: Convergence): string {
  const { setting, tolerance, error, cases, checkedCases, steps, convergedSteps } = convergence;
  const which = checkedCases === cases
    ? ""
    : ` of the roughest ${checkedCases === 1 ? "" : `${checkedCases} `}of ${cases} cases`;
  if (convergedSteps === steps) {
    return `Converged with ${describeSetting(setting)}: a finer run${which} differs by at most ${
      shown(error)
    } of ` +
      `the largest value, and the tolerance is ${shown(tolerance)}`;
  }
  return `Converged up to frame ${convergedSteps} with ${
    describeSetting(setting)
  }: until then a finer run${which} ` +
    `differs by at most the tolerance, ${
      shown(tolerance)
    } of the largest value. Later the equation amplifies ` +
    `that error, as it would any, to ${shown(error)}`;
}

/** What the user must be told, if anything, worded to follow "Warning: ". */
export function convergenceWarning(
  convergence: Convergence,
  system: System,
  caller: TruthJob["caller"],
): string | undefined {
  const { converged, convergedSteps, steps, tolerance, error } = convergence;
  if (!converged) return notConvergedText(convergence, caller);
  if (convergedSteps === steps || system.chaotic) return undefined;
  return `the truth is within its tolerance of ${
    shown(tolerance)
  } only up to frame ${convergedSteps}, and then its ` +
    `error grows to ${
      shown(error)
    }. The equation amplifies any disturbance that much, so refining would gain ` +
    "little. If it is chaotic, say so with `chaotic: true` in its file. If not, check the signs of its terms";
}

/** The error reached and the remedies. */
export function notConvergedText(convergence: Convergence, caller: TruthJob["caller"]): string {
  const { setting, tolerance, error, convergedSteps } = convergence;
  const accepted = shown(2 * error);
  const { accept, shorten, workHarder } = {
    command: {
      accept: `accept it with --tolerance ${accepted}`,
      shorten: `stop at --steps ${convergedSteps}`,
      workHarder: "raise --effort",
    },
    library: {
      accept: `accept it with the tolerance ${accepted}`,
      shorten: `ask for ${convergedSteps} steps`,
      workHarder: "raise the effort",
    },
    study: {
      accept: `accept it with a truth() of { tolerance: ${accepted} } in the equation's file`,
      shorten: `lower testSteps to ${convergedSteps}`,
      workHarder: "state a finer spacing and dt in truth()",
    },
  }[caller];
  const remedies = [
    ...error <= LARGEST_ACCEPTABLE ? [accept] : [],
    ...convergedSteps ? [shorten] : [],
    workHarder,
  ];
  return `the truth is not converged, and finer runs would take too long. With ${
    describeSetting(setting)
  } its ` +
    `error passes the tolerance of ${shown(tolerance)} in frame ${convergedSteps + 1}, and reaches ` +
    `${shown(error)} of the largest value. You can ${remedies.join(", or ")}`;
}
