import { bundledModel, loadSystem, predict, score, solve, testStates } from "../../mod.ts";
import { assert, assertNear } from "../assert.ts";

// What release 0.1.0 scores on the first test cases of seed 0. Its two CPU engines agree to 1e-4 of each MSE.
const PINNED = [
  { name: "ks", cases: 16, steps: 1000, metric: "validTime", median: 63.1 },
  { name: "burgers1d", cases: 4, steps: 400, metric: "mse", median: 1.1294e-5 },
  { name: "burgers2d", cases: 2, steps: 40, metric: "mse", median: 2.885e-4 },
];

for (const { name, cases, steps, metric, median } of PINNED) {
  Deno.test(`the bundled ${name} model is as accurate as when it was released`, async () => {
    const system = await loadSystem(name),
      model = await bundledModel(system),
      initial = await testStates(system, cases);
    const scores = score(
      system,
      await solve(system, initial, steps),
      await predict(system, model, initial, steps),
    );
    assertNear(scores[metric].median / median, 1, 0.01, metric);
    assert.deepEqual([scores.diverged, model.sawSolverOutput], [0, false]);
  });
}
