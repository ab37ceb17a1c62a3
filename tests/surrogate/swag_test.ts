import { range, sum } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { cpuEngine } from "../../surrogate/engines/cpu/cpu_engine.ts";
import { openEnsemble } from "../../surrogate/predict.ts";
import { diagonalise } from "../../surrogate/training/soap.ts";
import { drawWeights, posteriorOf } from "../../surrogate/uncertainty/swag.ts";
import { assert, assertNear } from "../assert.ts";
import { goldenNetwork } from "./golden.ts";

Deno.test("SWAG keeps a variance far below the rounding of a weight's square", () => {
  const step = 2 ** -23, snapshots = range(100).map((i) => ({ w: Float32Array.of(1 + (i % 2) * step) }));
  assertNear(posteriorOf(snapshots, ["w"], 10).variance.w[0] / (step / 2) ** 2, 1, 1e-6);
});

Deno.test("draws have half the diagonal variance plus half of D·Dᵀ/(H − 1)", () => {
  const posterior = {
    mean: { w: Float32Array.of(1, 2) },
    variance: { w: Float32Array.of(4, -1) },
    deviation: { w: Float32Array.of(1, 2, 3, -2, 0, 0) },
    rank: 3,
  };
  const random = new Random(1), draws = range(20_000).map(() => drawWeights({}, posterior, random).w);
  const covariance = (i, j) => sum(draws.map((w) => (w[i] - 1 - i) * (w[j] - 1 - j))) / draws.length;
  assertNear(covariance(0, 0), 4 / 2 + 10 / 4, 0.15);
  assertNear(covariance(1, 1), 8 / 4, 0.07);
  assertNear(covariance(0, 1), -4 / 4, 0.07);
});

Deno.test("the predictive variance is the spread of the draws plus 1/β", async () => {
  const { system, weights, arrays } = await goldenNetwork("ks"),
    names = Object.keys(weights).filter((name) => !/mean|var/.test(name));
  const nudged = { ...weights, "0.kernel": weights["0.kernel"].map((w) => 1.5 * w) };
  const model = {
    system: "ks",
    parameters: system,
    head: { kind: "state" },
    weights,
    posterior: posteriorOf([weights, nudged], names, 2),
  };
  const ensemble = await openEnsemble(system, model, cpuEngine({ engine: "wasm", threads: 2 }), {
    draws: 5,
    seed: 1,
  }, { cases: 2, frames: 7 });
  await ensemble.start(arrays.window.subarray(0, 192));
  const { mean, deviation, draws } = await ensemble.advance(7);
  assert.notEqual(draws[0], draws[mean.length]);
  for (const i of range(mean.length)) {
    const values = range(5).map((draw) => draws[draw * mean.length + i]), centre = sum(values) / 5;
    assertNear(mean[i], centre, 1e-6);
    assertNear(deviation[i] ** 2, sum(values.map((value) => (value - centre) ** 2)) / 5 + Math.exp(-3), 1e-6);
  }
  ensemble.close();
});

Deno.test("Jacobi sweeps find the eigenvalues of the second-difference matrix", () => {
  const n = 9,
    matrix = Float32Array.from(range(n * n), (i) => [2, -1][Math.abs(i % n - Math.floor(i / n))] ?? 0);
  const { rotation, rotated } = diagonalise(matrix, 6);
  range(n).map((i) => rotated[i * n + i]).sort((a, b) => a - b).forEach((value, i) =>
    assertNear(value, 2 - 2 * Math.cos(Math.PI * (i + 1) / (n + 1)), 2e-3)
  );
  for (const column of range(n)) {
    assertNear(
      sum(
        range(n * n).map((i) =>
          rotation[Math.floor(i / n) * n + column] * matrix[i] * rotation[i % n * n + column]
        ),
      ),
      rotated[column * n + column],
      1e-5,
    );
  }
});
