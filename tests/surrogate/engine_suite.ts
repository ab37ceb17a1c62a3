// What every engine must pass.
import { range, splitEvenly, sum } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { residualLoss } from "../../surrogate/losses/residual.ts";
import { denseed } from "../../surrogate/networks/denseed.ts";
import { withHead } from "../../surrogate/networks/head.ts";
import { initialWeights, tensorsOf } from "../../surrogate/networks/network.ts";
import { builtInSystem, PAPER_SYSTEMS } from "../../systems/catalogue.ts";
import { presetsOf } from "../../systems/presets/presets.ts";
import { stateSize } from "../../systems/system.ts";
import { assert, assertAtMost, assertNear, maxDifference, meanSquareDifference } from "../assert.ts";
import { convolutionalSuite } from "./convolutional_suite.ts";
import { fourierSuite } from "./fourier_suite.ts";
import { goldenNetwork } from "./golden.ts";
import { operationsSuite } from "./operations_suite.ts";

const SLOTS = Int32Array.of(0, 1, 2);
const STILL = { slots: SLOTS, batchStatistics: true, rate: 0, betaRate: 0, clip: Infinity };
const ADAM = { kind: "adam", beta1: 0.9, beta2: 0.999 };
const INCREMENT = { kind: "increment", scale: 0.1, centred: true };

const relativeError = (actual, expected) =>
  Math.sqrt(meanSquareDifference(actual, expected) / meanSquareDifference(expected, expected.map(() => 0)));

function goldenSpec({ system, weights }, { head = { kind: "state" }, discretisation, ...changes } = {}) {
  const loss = residualLoss(system, discretisation ?? presetsOf(system).paper.discretisation);
  return {
    network: withHead(denseed(system), head),
    weights,
    loss,
    pool: 3,
    batch: 3,
    unroll: 2,
    optimizer: ADAM,
    ...changes,
  };
}

function loadWindows(trainer, { arrays: { window } }) {
  trainer.restart(SLOTS, splitEvenly(window, 3));
}

async function newestStates(trainer, system) {
  const states = [];
  for (const slot of SLOTS) states.push(...(await trainer.window(slot)).subarray(-stateSize(system)));
  return states;
}

/** Reads SOAP's curvatures, and turns nothing. */
export async function curvaturesOf(trainer) {
  const seen = [];
  await trainer.turnBases((curvature) => {
    seen.push(curvature);
    return { curvature, rotation: curvature.map((_, i) => i % (Math.sqrt(curvature.length) + 1) ? 0 : 1) };
  });
  return seen;
}

export function engineSuite(engineName, open, { ignore = false } = {}) {
  const test = (name, fn) =>
    Deno.test({ name: `${engineName}: ${name}`, ignore, fn: async () => await fn(await open()) });

  operationsSuite(test);
  convolutionalSuite(test);
  fourierSuite(test);

  for (const name of PAPER_SYSTEMS) {
    test(`${name} outputs, loss, gradients, statistics and Bayesian objective match the golden file`, async (engine) => {
      const golden = await goldenNetwork(name), { system, arrays } = golden;
      const trainer = await engine.openTrainer(goldenSpec(golden));
      loadWindows(trainer, golden);
      const fresh = await trainer.save();
      for (const [batchStatistics, expected] of [[false, arrays.eval_output], [true, arrays.train_output]]) {
        trainer.advance(SLOTS, 1, batchStatistics);
        assertAtMost(maxDifference(await newestStates(trainer, system), expected), 1e-5, "output");
        trainer.restore(fresh);
      }

      trainer.update({ ...STILL, steps: 2, dt: system.dt, objective: { kind: "mean-square" } });
      assertNear((await trainer.takeLosses()).objective / arrays.loss[0], 1, 1e-5, "loss");
      const gradients = await trainer.gradients(), after = await trainer.weights();
      for (const [key, expected] of Object.entries(golden.gradients)) {
        assertAtMost(relativeError(gradients[key], expected), 1e-2, key);
      }
      for (const [key, expected] of Object.entries(golden.after)) {
        assertAtMost(maxDifference(after[key], expected), 1e-5, key);
      }

      trainer.restore(fresh);
      trainer.update({
        ...STILL,
        steps: 1,
        dt: system.dt,
        objective: { kind: "posterior", batchesPerEpoch: 10, dt: system.dt },
      });
      assertNear(
        (await trainer.takeLosses()).objective / arrays.neg_log_joint[0],
        1,
        1e-5,
        "negative log joint",
      );
      assertNear(
        (await trainer.gradients()).log_beta[0] / arrays.neg_log_joint_grad_log_beta[0],
        1,
        1e-5,
        "its slope",
      );
      trainer.close();
    });

    test(`${name} rollouts follow the trainer's steps, for each member and in any chunks`, async (engine) => {
      const golden = await goldenNetwork(name), { system, weights } = golden, size = stateSize(system);
      const starts = Float32Array.from(range(3).flatMap((i) => [...system.trainingState(new Random(i))]));
      const trainer = await engine.openTrainer(goldenSpec(golden, { head: INCREMENT }));
      trainer.restart(SLOTS, splitEvenly(starts, 3));
      trainer.advance(SLOTS, 3, false);
      const expected = await newestStates(trainer, system);
      trainer.close();

      for (
        const [members, cases] of [[[initialWeights(denseed(system), new Random(0)), weights], 3], [
          [weights],
          1,
        ]]
      ) {
        const rollout = await engine.openRollout(withHead(denseed(system), INCREMENT), members, {
          cases,
          frames: 2,
        });
        await rollout.start(starts.subarray(0, cases * size));
        await rollout.advance(2);
        const frames = await rollout.advance(1);
        assert.equal(frames.length, members.length * cases * size);
        assertAtMost(maxDifference(frames.subarray(-cases * size), expected.slice(0, cases * size)), 1e-5);
        rollout.close();
      }
    });
  }

  test("gradients with the increment head and frozen statistics match finite differences", async (engine) => {
    const golden = await goldenNetwork("ks"), { system } = golden;
    for (const objective of [{ kind: "rms" }, { kind: "posterior", batchesPerEpoch: 1e-3, dt: system.dt }]) {
      const evaluate = async (weights) => {
        const trainer = await engine.openTrainer(
          goldenSpec(golden, {
            weights,
            head: INCREMENT,
            discretisation: "central6-skew",
            longWaves: { reach: 3, gain: 10 },
          }),
        );
        loadWindows(trainer, golden);
        trainer.update({ ...STILL, batchStatistics: false, steps: 2, dt: system.dt, objective });
        const result = { loss: (await trainer.takeLosses()).objective, gradients: await trainer.gradients() };
        trainer.close();
        return result;
      };
      const { gradients } = await evaluate(golden.weights);
      const names = tensorsOf(denseed(system)).filter(({ learnable, name }) =>
        learnable && name !== "log_beta"
      ).map((
        { name },
      ) => name);
      const norm = Math.hypot(...names.flatMap((name) => [...gradients[name]])), step = 4e-3;
      const moved = (by) => ({
        ...golden.weights,
        ...Object.fromEntries(
          names.map((name) => [name, golden.weights[name].map((w, i) => w + by * gradients[name][i] / norm)]),
        ),
      });
      const slope = ((await evaluate(moved(step))).loss - (await evaluate(moved(-step))).loss) / (2 * step);
      assertNear(slope / norm, 1, 0.02, objective.kind);
    }
  });

  test("the RMS objective weighs long waves as its definition says", async (engine) => {
    const golden = await goldenNetwork("burgers2d"), { system, arrays } = golden, size = stateSize(system);
    const trainer = await engine.openTrainer(goldenSpec(golden, { longWaves: { reach: 2, gain: 7 } }));
    loadWindows(trainer, golden);
    trainer.update({ ...STILL, steps: 1, dt: 0, objective: { kind: "rms" } });
    const triangle = [1, 2, 3, 2, 1].map((weight) => weight / 9), wrap = (index) => (index + 64) % 64;
    const norms = range(3).map((c) => {
      const r = range(size).map((i) =>
        arrays.train_output[c * size + i] - arrays.window[(3 * c + 2) * size + i]
      );
      const smoothed = (i) =>
        sum(
          triangle.flatMap((wy, y) =>
            triangle.map((wx, x) => wy * wx * r[(i & ~4095) + 64 * wrap((i >> 6) + y - 2) + wrap(i + x - 2)])
          ),
        );
      return Math.sqrt(sum(r.map((value, i) => value * (value + 7 * smoothed(i)))) / size);
    });
    assertNear((await trainer.takeLosses()).objective / (sum(norms) / 3), 1, 1e-5);
    trainer.close();
  });

  test("Adam's first step moves every weight by the rate, and a NaN gradient moves none", async (engine) => {
    const golden = await goldenNetwork("ks"), trainer = await engine.openTrainer(goldenSpec(golden));
    const update = { ...STILL, steps: 1, dt: 0.1, objective: { kind: "mean-square" }, rate: 1e-3 };
    trainer.restart(Int32Array.of(0), [new Float32Array(192).fill(NaN)]);
    trainer.update(update);
    assert.deepEqual(await trainer.weights(), golden.weights);
    loadWindows(trainer, golden);
    trainer.update(update);
    const gradient = (await trainer.gradients())["0.kernel"];
    const expected = golden.weights["0.kernel"].map((w, i) =>
      w - 1e-3 * gradient[i] / (Math.abs(gradient[i]) + 1e-8)
    );
    assertAtMost(maxDifference((await trainer.weights())["0.kernel"], expected), 1e-6);
    trainer.close();
  });

  test("a restart with a limit replaces only the windows that left it", async (engine) => {
    const golden = await goldenNetwork("ks");
    const trainer = await engine.openTrainer(goldenSpec(golden)),
      fresh = Array(3).fill(new Float32Array(96).fill(0.5));
    trainer.restart(SLOTS, [1, -7, NaN].map((value) => new Float32Array(192).fill(value)));
    trainer.restart(SLOTS, fresh, 6);
    for (const [slot, value] of [1, 0.5, 0.5].entries()) {
      assert.deepEqual(await trainer.window(slot), new Float32Array(192).fill(value));
    }
    // The older state of a window counts as much as the newest.
    trainer.restart(SLOTS, Array(3).fill(new Float32Array(192).fill(-7, 0, 96)));
    trainer.restart(SLOTS, fresh, 6);
    assert.deepEqual(await trainer.window(0), new Float32Array(192).fill(0.5));
    trainer.close();
  });

  test("SOAP's curvature is the Gram matrix of the gradient in the turned basis", async (engine) => {
    const golden = await goldenNetwork("ks"), system = builtInSystem("ks");
    const trainer = await engine.openTrainer(goldenSpec(golden, { optimizer: { ...ADAM, kind: "soap" } }));
    // Each basis becomes the cyclic shift that takes entry j + 1 to j.
    await trainer.turnBases(({ length }) => {
      const n = Math.sqrt(length);
      return {
        rotation: Float32Array.from({ length }, (_, i) => Math.floor(i / n) === (i % n + 1) % n ? 1 : 0),
        curvature: new Float32Array(length),
      };
    });
    loadWindows(trainer, golden);
    trainer.update({ ...STILL, steps: 1, dt: system.dt, objective: { kind: "mean-square" }, rate: 1e-3 });
    const gradient = (await trainer.gradients())["0.kernel"],
      tap = (row, j) => gradient[row * 7 + (j + 1) % 7];
    const gram = range(49).map((i) =>
      range(64).reduce((sum, row) => sum + tap(row, Math.floor(i / 7)) * tap(row, i % 7), 0)
    );
    assertAtMost(relativeError((await curvaturesOf(trainer))[2], gram), 1e-5);
    const expected = golden.weights["0.kernel"].map((w, i) =>
      w - 1e-3 * gradient[i] / (Math.abs(gradient[i]) + 1e-8)
    );
    assertAtMost(maxDifference((await trainer.weights())["0.kernel"], expected), 1e-6);
    trainer.close();
  });
}
