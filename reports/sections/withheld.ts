// The grounds on which a verdict was withheld, and what a user can do about them.
import { accuracy, lastsToTheEnd } from "../../suites/accuracy/accuracy.ts";
import type { ContenderResult, FinishedJob, Reason, Scores } from "../../suites/results/results.ts";
import { number, scientific } from "../numbers.ts";
import { withRole } from "../studies.ts";

/** Follows the sentence that gives the surrogate's accuracy. */
export function groundsSentence(job: FinishedJob, { scores }: ContenderResult, reason: Reason): string {
  const [persistence] = withRole(job, "persistence");
  const { chaotic } = job.about;
  const mse = (of: Scores) => scientific(accuracy("mse", of, scores.cases));
  const validTime = (of: Scores) => `t\u00a0=\u00a0${number(accuracy("validTime", of, scores.cases))}`;
  switch (reason) {
    case "the truth fails its equation":
      return "No solver can be matched against a truth that solves another problem: see the warning above.";
    case "most cases diverge":
      return "Its speed is of no use until it stays bounded.";
    case 'the surrogate does not beat "Nothing changes"':
      return chaotic
        ? `Repeating the initial state costs nothing, and stays valid to ${validTime(persistence.scores)} ` +
          `with a median MSE of ${mse(persistence.scores)}, against the surrogate's ${mse(scores)}.`
        : `Repeating the initial state costs nothing, and reaches ${mse(persistence.scores)}.`;
    case "valid time and error contradict each other":
      return chaotic
        ? `But its median MSE is ${mse(scores)}` +
          (persistence ? `, where "Nothing changes" has ${mse(persistence.scores)}` : "") +
          (scores.lowErrorTime
            ? `, and its error is low only to t\u00a0=\u00a0${number(scores.lowErrorTime.median)}`
            : "") +
          ". A correlation cannot see a wrong scale or an offset, so check the prediction's units."
        : "But in most cases not even its first frame correlates with the truth, as if it were blank.";
    case "the truth is too coarse to tell the two sides apart":
      return `The truth's own MSE is about ${scientific(job.truth.ownError?.mse)}` +
        (chaotic ? `, against the surrogate's ${mse(scores)}` : "") +
        ", so it cannot show which side is nearer to the exact solution. Use a finer truth.";
    case "no solver tried is as accurate":
      return (lastsToTheEnd(job, scores.validTime.median)
        ? `Among all that last so long the error decides, and its median MSE is ${mse(scores)}. `
        : "") +
        "Even the finest solver tried is further from this truth, so the surrogate may share the truth's own " +
        "errors. Check that the prediction is no copy of the truth, or use a finer truth.";
    default:
      return "";
  }
}
