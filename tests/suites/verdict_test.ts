import { accuracyFront, isAtLeastAsAccurate } from "../../suites/accuracy/accuracy.ts";
import { verdictsFor } from "../../suites/cost/verdict.ts";
import type { ContenderResult } from "../../suites/results/results.ts";
import { medianEstimate } from "../../suites/statistics.ts";
import { assert } from "../assert.ts";
import { scoresWith } from "./fixtures.ts";

function contender(id: string, error: number, single: number, batch: number): ContenderResult {
  const timing = (seconds: number) => {
    const samples = [0.9, 1, 1, 1, 1.2].map((share) => share * seconds);
    return {
      cases: 1,
      samples,
      seconds: medianEstimate(samples),
      fmaLoad: [],
      trafficLoad: [],
      steps: 1,
      repeats: 1,
      setupSeconds: 0,
    };
  };
  const timings = { single: timing(single), batch: timing(batch) };
  return { id, role: "solver", label: id, engine: "native", scores: scoresWith([error]), timings };
}

Deno.test("each workload gets its own cheapest solver, ratio and break-even", () => {
  const surrogate = contender("network", 1, 2, 0.25);
  const matches = [contender("alone", 0.5, 1, 1), contender("together", 1.5, 4, 0.75)];
  const [single, batch] = verdictsFor(
    "mse",
    { surrogate, matches, trainingSeconds: 10.1 },
    contender("paper", 9, 20, 5),
  );
  assert.deepEqual(
    [single.solver, single.speedUp!.value, single.breakEven, single.holdsOnTest, single.paperSpeedUp!.value],
    ["alone", 0.5, "never", true, 10],
  );
  assert.deepEqual(
    [batch.solver, batch.speedUp!.value, batch.breakEven, batch.holdsOnTest, batch.paperSpeedUp!.value],
    ["together", 3, 21, false, 20],
  );
  assert.ok(batch.speedUp!.low! < 3 && batch.speedUp!.high! > 3);
});

Deno.test("no verdict is made up where no solver matched or the training time is unknown", () => {
  const surrogate = contender("network", 1, 1, 1);
  const [unmatched] = verdictsFor("mse", { surrogate, matches: [], trainingSeconds: 1 });
  assert.deepEqual([unmatched.solver, unmatched.speedUp, unmatched.breakEven], [null, null, "unknown"]);
  const [untrained] = verdictsFor("mse", {
    surrogate,
    matches: [contender("slow", 1, 2, 2)],
    trainingSeconds: null,
  });
  assert.equal(untrained.breakEven, "unknown");
});

Deno.test("equal accuracy is judged on the same cases, and a solver may not diverge more often", () => {
  for (const metric of ["mse", "validTime"] as const) {
    const matches = (solver: number[], surrogate: number[]) =>
      isAtLeastAsAccurate(metric, scoresWith(solver), scoresWith(surrogate));
    assert.ok(matches([1, 9, 9], [1]));
    assert.ok(!matches([2, 0.1, 0.1], [1]));
    assert.ok(!matches([1, 1, Infinity], [2, 2, 2]));
    assert.ok(matches([1, 1, Infinity], [Infinity, 2, 2]));
  }
});

Deno.test("the Pareto front drops what is both slower and worse", () => {
  const points = [[3, 1], [1, 5], [2, 5], [0, Infinity], [2, 2], [4, 1]];
  const items = points.map((point) => ({ point, scores: scoresWith([point[1]]) }));
  const front = accuracyFront("mse", items, ({ point: [cost] }) => cost);
  assert.deepEqual(front.map(({ point }) => point), [[1, 5], [2, 2], [3, 1]]);
});
