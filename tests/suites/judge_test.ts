import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import {
  accuracyFront,
  errorRatio,
  isAtLeastAsAccurate,
  matchesByResample,
} from "../../suites/accuracy/accuracy.ts";
import { judge } from "../../suites/cost/judge.ts";
import { hangsOnChoice, selectionWarnings } from "../../suites/cost/solver_choice.ts";
import { verdictsFor } from "../../suites/cost/verdict.ts";
import type { ContenderResult, Scores } from "../../suites/results/results.ts";
import { median, medianEstimate } from "../../suites/statistics.ts";
import { assert } from "../assert.ts";
import { scoreFunctions } from "./fixtures.ts";

const END = 10;

/** An error of Infinity is a diverged case. Valid time falls as the error grows, and stops at the end of the run. */
function scores(
  errors: number[],
  validTimes = errors.map((error) => Math.min(END, 1 / Math.sqrt(error))),
): Scores {
  const summary = (perCase: number[]) => ({
    perCase: perCase.map((value) => Number.isFinite(value) ? value : null),
    median: median(perCase),
  });
  const divergedCases = range(errors.length).filter((i) => errors[i] === Infinity);
  const counts = { cases: errors.length, steps: 100, diverged: divergedCases.length, divergedCases };
  return { ...counts, mse: summary(errors), ese: summary(errors), validTime: summary(validTimes) } as Scores;
}

function timed(id: string, errors: number[], samples: number[]): ContenderResult {
  const timings = { single: { samples, seconds: medianEstimate(samples) } };
  return { id, label: id, role: "user", engine: null, scores: scores(errors), timings } as ContenderResult;
}

/** The whole path from errors and times to a verdict, with the same cases for selection and test. */
function verdictOf(metric, surrogate: ContenderResult, solvers: ContenderResult[], grounds = {}) {
  return verdictsFor(metric, {
    surrogate,
    matches: solvers.filter((solver) => isAtLeastAsAccurate(metric, solver.scores, surrogate.scores)),
    alternatives: solvers.map((solver) => (
      { solver, matches: matchesByResample(metric, solver.scores, surrogate.scores) }
    )),
    selectionCases: surrogate.scores.cases,
    trainingSeconds: 100,
    grounds,
  })[0];
}

const RANKS = { solver: 1, tie: 2, surrogate: 3 };
/** These two say that the surrogate is too good for the truth to judge, which is neither better nor worse. */
const isBeyondTheTruth = ({ reason }) => /too coarse|no solver tried/.test(reason);

Deno.test("a worse or slower surrogate never gets a better outcome", () => {
  const random = new Random(1, "verdicts");
  const between = (low: number, high: number) => low * (high / low) ** (random.below(1e6) / 1e6);
  const around = (centre: number, count: number, spread: number) =>
    range(count).map(() => centre * between(1 / spread, spread));
  const seen = new Set<string>();
  for (const trial of range(240)) {
    const metric = trial % 2 ? "mse" : "validTime";
    const cases = 2 + random.below(7);
    const solvers = range(4).map((i) =>
      timed(`solver ${i}`, around(10 ** -(1.5 * i), cases, 3), around(2 ** i, 5, 1.2))
    );
    const grounds = {
      persistence: scores(around(1, cases, 2)),
      truthError: { cases: 1, mse: between(1e-8, 1e-4), worstFrameMse: 0, validTime: END },
    };
    let errors = around(between(1e-6, 0.3), cases, 3);
    let samples = around(between(0.3, 8), 5, 1.2);
    let before = verdictOf(metric, timed("model", errors, samples), solvers, grounds);
    for (const _ of range(3)) {
      const change = random.below(3);
      if (change === 0) samples = samples.map((seconds) => seconds * between(1, 3));
      else {errors = errors.map((error) =>
          change === 2 && random.below(3) === 0 ? Infinity : error * between(1, 30)
        );}
      const after = verdictOf(metric, timed("model", errors, samples), solvers, grounds);
      const story = `trial ${trial}: ${before.reason}, and then ${after.reason}`;
      if (change === 0 && before.outcome === "withheld") assert.equal(after.reason, before.reason, story);
      if (!isBeyondTheTruth(before)) {
        assert.ok(
          !isBeyondTheTruth(after) && (RANKS[after.outcome] ?? 0) <= (RANKS[before.outcome] ?? 0),
          story,
        );
      }
      assert.equal(typeof after.breakEven === "number", after.outcome === "surrogate", story);
      seen.add(after.reason);
      before = after;
    }
  }
  assert.ok(seen.size >= 7, `the trials reach only ${[...seen].join("; ")}`);
});

Deno.test("each rule withholds a verdict that would otherwise be a win", () => {
  const win = {
    metric: "mse",
    scores: scores([1e-3, 1e-3, 1e-3]),
    persistence: scores([1, 1, 1]),
    truthError: { cases: 1, mse: 1e-9, worstFrameMse: 1e-9, validTime: END },
    isMatched: true,
    speedUp: { value: 3, low: 2, high: 4 },
  } as const;
  const chaotic = { metric: "validTime" };
  const changes: [object, RegExp][] = [
    [{}, /surrogate is faster/],
    [chaotic, /surrogate is faster/],
    [{ warnings: [{ kind: "cases-fail-equation", message: "" }] }, /surrogate is faster/],
    [{ scores: scores([1e-3, 1e-3, Infinity]) }, /surrogate is faster/],
    [{ speedUp: { value: 0.5, low: 0.4, high: null } }, /neither/],
    [{ warnings: [{ kind: "truth-fails-equation", message: "" }] }, /fails its equation/],
    [{ scores: scores([1e-3, Infinity, Infinity]) }, /most cases diverge/],
    [{ scores: scores([1, 1, 1].map((error) => error - 1e-7)) }, /Nothing changes/],
    [{ ...chaotic, scores: scores([1e-3, 1e-3, 1e-3], [0.5, 0.5, 0.5]) }, /Nothing changes/],
    [{ ...chaotic, scores: scores([27, 27, 27], [END, END, END]) }, /contradict/],
    [{ ...chaotic, scores: { ...win.scores, lowErrorTime: { median: 3 } } }, /contradict/],
    [{ scores: scores([0.5, 0.5, 0.5], [0, 0, 0]) }, /contradict/],
    [{ truthError: { ...win.truthError, mse: 5e-4 } }, /too coarse/],
    [{ ...chaotic, truthError: { ...win.truthError, mse: 1, validTime: 9 } }, /too coarse/],
    [
      { ...chaotic, scores: scores([0.1, 0.1, 0.1]), truthError: { mse: 1, validTime: 9 } },
      /surrogate is faster/,
    ],
    [{ isMatched: false, speedUp: null }, /no solver tried/],
  ];
  for (const [change, reason] of changes) {
    const judgement = judge({ ...win, ...change });
    assert.match(judgement.reason, reason, JSON.stringify(change));
    assert.equal(judgement.outcome === "withheld", !/faster/.test(judgement.reason));
  }
});

Deno.test("valid times that both reach the end are told apart by error, and no others are", () => {
  const [exact, rough] = [1e-6, 5e-3].map((error) => scores([error, error]));
  assert.deepEqual([exact.validTime.median, rough.validTime.median], [END, END]);
  assert.ok(
    isAtLeastAsAccurate("validTime", exact, rough) && !isAtLeastAsAccurate("validTime", rough, exact),
  );
  assert.ok(matchesByResample("validTime", rough, exact).every((matches) => !matches));
  assert.equal(errorRatio("validTime", scores([9], [4]), scores([1], [2])), 0.5);
  const items = [{ cost: 3, scores: rough }, { cost: 2, scores: exact }, { cost: 1, scores: rough }];
  assert.deepEqual(accuracyFront("validTime", items, ({ cost }) => cost).map(({ cost }) => cost), [1, 2]);
});

Deno.test("the interval spans the solvers that other cases might have chosen", () => {
  const steady = (seconds: number) => [0.99, 1, 1, 1, 1.01].map((factor) => factor * seconds);
  const surrogate = timed("model", range(12).map(() => 1), steady(2));
  const sure = timed("sure", range(12).map(() => 0.1), steady(8));
  const marginal = timed("marginal", range(12).map((i) => i < 7 ? 0.9 : 1.1), steady(1));
  const open = verdictOf("mse", surrogate, [marginal, sure]);
  assert.deepEqual([open.solver, open.outcome, open.speedUp!.value], ["marginal", "tie", 0.5]);
  assert.ok(open.clockSpeedUp!.high! < 0.52 && open.speedUp!.high! > 3.9 && hangsOnChoice(open));
  assert.match(selectionWarnings(surrogate, [open])[0].message, /too few cases \(12\).*another winner/);

  const settled = verdictOf("mse", surrogate, [timed("clear", range(12).map(() => 0.9), steady(1)), sure]);
  assert.ok(settled.outcome === "solver" && settled.speedUp!.high! < 0.52);
  assert.deepEqual(selectionWarnings(surrogate, [settled]), []);
  assert.equal(verdictOf("mse", surrogate, [marginal]).speedUp!.high, null);
});

Deno.test("the interval holds the speed-up of the solver that all possible cases would choose", () => {
  const random = new Random(2, "coverage");
  const noise = () => 2 ** (random.below(2001) / 1000 - 1);
  let covered = 0;
  for (const _ of range(100)) {
    const hardness = range(16).map(noise);
    const errors = (level: number) => hardness.map((factor) => level * factor * noise());
    // The cheapest solver is 10% less accurate than the surrogate, so the right speed-up is the next one's 2.
    const solvers = [1.1, 0.7, 0.2].map((level, i) => timed(`${i}`, errors(level), [2 ** i]));
    const { speedUp } = verdictOf("mse", timed("model", errors(1), [1]), solvers);
    if (speedUp!.low! <= 2 && 2 <= (speedUp!.high ?? Infinity)) covered++;
  }
  assert.ok(covered >= 95, `${covered} of 100`);
});

Deno.test("against a flat or zero truth, a near prediction is valid and a far one is not", () => {
  const scored = (level: number, error: number) =>
    scoreFunctions({}, () => level, (_case, _frame, x) => level + error * Math.sin(x));
  const summary = ({ validTime, diverged }: Scores) => [validTime.perCase[0], diverged];
  assert.deepEqual(summary(scored(0.3, 1e-4)), [0.4, 0]);
  assert.deepEqual(summary(scored(0.3, 0.2)), [0, 0]);
  assert.deepEqual(summary(scored(0, 1e-6)), [0.4, 0]);
  assert.deepEqual(summary(scored(0, 100)), [0, 1]);
});
