// One fault moves many measures. Those that lie closest to a source are asked first, so that a reader starts there.
import { type Finding, isRegression, isTime } from "../../suites/regression/finding.ts";
import type { Quantity } from "../../suites/regression/quantities.ts";
import type { Snapshot } from "../../suites/regression/snapshot.ts";
import type { Role } from "../../suites/results/results.ts";
import { listed } from "../numbers.ts";
import type { Names } from "./names.ts";

/** "Nothing changes" depends on the truth alone, so the truth has moved if its error moves by this share. */
const TRUTH_MOVE = 1e-3;
const MOST_NAMED = 3;

/** A sentence or two, or nothing if there is no regression. `last` is the last good run. */
export function likelyCause(
  findings: Finding[],
  names: Names,
  run: Snapshot,
  last: Snapshot | undefined,
): string | undefined {
  const regressions = findings.filter(isRegression);
  if (regressions.length === 0) return undefined;
  const jobsOf = (some: Finding[]) => few(some.map(({ job }) => names.job(job)));
  const subjectsOf = (some: Finding[]) => few(some.map((finding) => names.subject(finding)));
  const scores = regressions.filter((finding) => finding.quantity && !isTime(finding));

  const movedTruths = findings.filter((finding) => {
    if (!scores.some(({ job }) => job === finding.job)) return false;
    if (finding.subject === "truth") return isRegression(finding);
    const move = Math.abs((finding.ratio?.value ?? 1) - 1);
    return names.role(finding) === "persistence" && finding.quantity === "mse" && move > TRUTH_MOVE;
  });
  if (movedTruths.length) {
    return `The ground truth of ${
      jobsOf(movedTruths)
    } has moved. Every score is taken against it, so look there first.`;
  }

  const failed = regressions.filter(({ status }) => status === "failed");
  if (failed.length) {
    return `${few(failed.map((one) => one.subject ? names.subject(one) : names.job(one.job)))} failed.`;
  }
  const ofWholeJobs = regressions.filter(({ subject }) => !subject);
  if (ofWholeJobs.length) return `${jobsOf(ofWholeJobs)} did not run as before: ${ofWholeJobs[0].note}.`;
  const missing = regressions.filter(({ status }) => status === "missing");
  if (missing.length === regressions.length) return `Measures of ${subjectsOf(missing)} are missing.`;

  const probes: [Quantity, string][] = [
    ["tendency", "The stencils have changed. The solvers and the loss both use them."],
    ["loss", "The loss at fixed weights has changed: look at the network's forward pass and the residual."],
    ["gradient", "The gradient has changed and the loss has not: look at the backward pass."],
  ];
  const probe = probes.find(([quantity]) => regressions.some((finding) => finding.quantity === quantity));
  if (probe) return probe[1];

  const withRole = (some: Finding[], ...roles: Role[]) =>
    some.filter((finding) => roles.includes(names.role(finding)!));
  const changedModels = withRole(regressions, "user").filter((finding) => {
    const fingerprintIn = (snapshot?: Snapshot) =>
      snapshot?.models?.find(({ name }) => name === names.subject(finding))?.fingerprint;
    return fingerprintIn(last) && fingerprintIn(last) !== fingerprintIn(run);
  });
  if (changedModels.length) {
    return `${subjectsOf(changedModels)} has changed, in its files, options or answers.`;
  }
  const solvers = withRole(scores, "solver", "paper-solver", "implicit");
  if (solvers.length) {
    return `The truth is as it was, and a solver's answers are worse: ${subjectsOf(solvers)}.`;
  }
  if (scores.length) {
    const advice = withRole(scores, "user").length ? "" : " Look at training: even its rounding can do that.";
    return `The truth is as it was, and the scores of ${subjectsOf(scores)} are worse.${advice}`;
  }

  const runtime = last && last.machine.runtime !== run.machine.runtime
    ? ` The runtime was ${last.machine.runtime}, and is ${run.machine.runtime}.`
    : "";
  return regressions.some(({ allKernels }) => allKernels)
    ? "Every kernel is slower, the fixed ones too, and the machine is not. Look at the compiler, its flags, " +
      `and the code that prints and runs kernels.${runtime}`
    : `The answers are as good as before, and only times are longer: ${subjectsOf(regressions)}.${runtime}`;
}

function few(names: string[]): string {
  const distinct = [...new Set(names)];
  const rest = distinct.length - MOST_NAMED;
  return listed(rest > 1 ? [...distinct.slice(0, MOST_NAMED), `${rest} others`] : distinct);
}
