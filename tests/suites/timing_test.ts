import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { timeContenders } from "../../suites/timing/timing.ts";
import type { Contender } from "../../systems/contender.ts";
import { assert, assertNear } from "../assert.ts";
import { shaped } from "./fixtures.ts";

Deno.test("timing leaves out set-up and warm-up, interleaves, and scales what it cut short", async () => {
  // The contenders move a clock of the test's own, so the machine's speed plays no part.
  let clock = 0;
  const started: string[] = [], realNow = performance.now;
  const contender = (id: string, millisecondsACaseStep: number): Contender => ({
    open({ cases }) {
      clock += 5000;
      let calls = 0;
      return Promise.resolve({
        start() {
          started.push(id);
          clock += cases * millisecondsACaseStep;
          return Promise.resolve();
        },
        advance(frames) {
          clock += frames * cases * millisecondsACaseStep + (++calls === 1 || calls === 3 ? 700 : 0);
          return Promise.resolve(new Float32Array());
        },
        close() {},
      });
    },
  });
  const contenders = [{ id: "quick", contender: contender("quick", 0.01) }, {
    id: "slow",
    contender: contender("slow", 5),
  }];
  const states = { initial: () => Promise.resolve(new Float64Array()) };
  const plan = { system: shaped(8192), states, steps: 200, batch: 4, samples: 10, sampleSeconds: 0.02 };
  performance.now = () => clock;
  const timings = await timeContenders(contenders, { ...plan, cpu: cpuTarget("auto", 1) })
    .finally(() => performance.now = realNow);

  for (const workload of ["single", "batch"] as const) {
    const quick = timings.quick[workload]!, slow = timings.slow[workload]!;
    assert.deepEqual([quick.samples.length, quick.trafficLoad.length, quick.steps], [10, 10, 200]);
    // The start costs one step, and is not scaled up with the others.
    for (const seconds of quick.samples) assertNear(seconds, 0.00201, 1e-6);
    for (const seconds of slow.samples) assertNear(seconds, 1.005, 1e-6);
    assertNear(slow.setupSeconds!, 5, 1e-6);
  }
  // Alone, a call of 64 frames is cut to 20. In a batch, the run stops after one call of 16.
  assert.deepEqual([timings.slow.single!.steps, timings.slow.batch!.steps], [20, 16]);
  assert.deepEqual([timings.quick.single!.repeats > 1, timings.slow.batch!.cases], [true, 4]);
  assert.ok(started.filter((id, i) => id !== started[i - 1]).length > 20, "the two take turns");
});
