// The tensorflow engine keeps its work on the device. The webgpu engine's counts are in webgpu_counts_test.ts.
import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { range, splitEvenly } from "../../runtime/support/arrays.ts";
import { tensorflowBackend } from "../../suites/platform/gpu_platform.ts";
import type { Platform } from "../../suites/platform/platform.ts";
import { assert, assertAtMost, maxDifference } from "../assert.ts";
import { load, open, testOn } from "./devices.ts";
import {
  framesOf,
  openSmallTrainer,
  SMALL,
  SMALL_STEP,
  statesFor,
  UPDATE,
  weightsFor,
} from "./small_work.ts";

const SETTINGS = [
  { scheme: "rk4", discretisation: "central2-skew", points: 16, dt: SMALL.dt / 2, precision: "float32" },
  { scheme: "etdrk4", points: 32, dt: SMALL.dt * 2, precision: "float32" },
] as const;

/** Counts below our own code: what the back end itself hands to the host, and the tensors that it holds. */
async function count(work: () => unknown) {
  const tf = await load("@tensorflow/tfjs"), backend = tf.findBackend("tensorflow");
  const original = backend.readSync;
  let readBacks = 0;
  backend.readSync = (...given: unknown[]) => {
    const values = original.apply(backend, given);
    // TensorFlow checks a gather's indices, which it keeps on the host.
    if (!(values instanceof Int32Array)) readBacks++;
    return values;
  };
  try {
    await work();
  } finally {
    backend.readSync = original;
  }
  return {
    readBacks,
    tensors: tf.memory().numTensors,
    buffers: backend.binding.getNumOfTensors(),
  };
}

const ensemble = ({ engine }: Platform) => ({
  open: (size: { cases: number; frames: number }) =>
    engine.openRollout(SMALL_STEP, [weightsFor(SMALL, 0), weightsFor(SMALL, 1)], size),
});

/** The same device, said to hold only two cases at a time. */
async function cramped(): Promise<Platform> {
  const { driver } = await tensorflowBackend(1), points = 2 * SMALL.points;
  const { Backend } = await load("../../runtime/devices/tfjs/backend.ts");
  const { devicePlatform } = await load("../../suites/platform/device_platform.ts");
  return devicePlatform(
    new Backend({ ...driver, limits: { values: 5000, points } }),
    cpuTarget(),
  );
}

export function residencySuite() {
  const test = testOn("tensorflow");

  test("in training, neither read-backs nor live tensors grow with the updates", async () => {
    const { engine } = await open("tensorflow"), before = await count(() => {});
    const trainer = await openSmallTrainer(engine);
    const after = (updates: number) =>
      count(() => {
        for (const i of range(updates)) {
          trainer.restart(UPDATE.slots, splitEvenly(statesFor(SMALL, 2), 2), i === 0 ? undefined : 6);
          trainer.advance(UPDATE.slots, 1, false);
          trainer.update(UPDATE);
        }
        return trainer.takeLosses();
      });
    const few = await after(2), many = await after(6);
    assert.equal(few.readBacks, 1);
    assert.deepEqual(many, few);
    assert.deepEqual(await count(() => trainer.close()), before);
  });

  test("in rollouts, neither read-backs nor live tensors grow with the frames", async () => {
    const platform = await open("tensorflow"), before = await count(() => {});
    for (
      const [i, contender] of [ensemble(platform), ...SETTINGS.map((s) => platform.solver(SMALL, s))]
        .entries()
    ) {
      const rollout = await contender.open({ cases: 2, frames: 12 });
      await rollout.start(statesFor(SMALL, 2));
      const few = await count(() => rollout.advance(4)),
        many = await count(() => rollout.advance(12));
      assert.equal(few.readBacks, i === 0 ? 2 : 1);
      assert.deepEqual(many, few);
      assert.deepEqual(await count(() => rollout.close()), before);
    }
  });

  test("a rollout beyond the device's limits is split, and gives the same frames", async () => {
    const whole = await open("tensorflow"), split = await cramped(), initial = statesFor(SMALL, 5);
    for (const make of [ensemble, (platform: Platform) => platform.solver(SMALL, SETTINGS[1])]) {
      const expected = await framesOf(make(whole), initial, 5, [3, 2]);
      assertAtMost(maxDifference(await framesOf(make(split), initial, 5, [3, 2]), expected), 1e-5);
    }
    const { readBacks } = await count(() => framesOf(ensemble(split), initial, 5, [1]));
    assert.equal(readBacks, 2 * 3);
  });

  test("work that cannot be split to fit is refused, with the limit", async () => {
    const platform = await cramped();
    await assert.rejects(openSmallTrainer(platform.engine, 3), {
      name: "InputError",
      message: /batch of 3 .* allow 2 /,
    });
    await assert.rejects(ensemble(platform).open({ cases: 1, frames: 1000 }), {
      name: "InputError",
      message: /beyond its limits/,
    });
  });
}
