import { range } from "../../runtime/support/arrays.ts";
import { testStates } from "../../solvers/truth/test_states.ts";
import { truthSetting } from "../../solvers/truth/truth_setting.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { stateSize } from "../../systems/system.ts";
import { assert, assertAtMost, meanSquareDifference } from "../assert.ts";
import { CPU_TARGETS } from "../cpu_targets.ts";
import { projectPath } from "../needs.ts";
import { readNpz } from "../read_arrays.ts";
import { roll } from "../roll.ts";
import { truthContender } from "../truth_contender.ts";

const MOST_MSE = { ks: 1e-5 ** 2, burgers1d: 1e-9, burgers2d: 1e-6 };

for (const { target, ignore } of CPU_TARGETS) {
  for (const [name, limit] of Object.entries(MOST_MSE)) {
    Deno.test(
      `${target.engine}: ${name} truth matches the golden solution at every frame`,
      { ignore },
      async () => {
        const system = builtInSystem(name), size = stateSize(system);
        const { frames, u } = await readNpz(projectPath(`tests/golden/${name}-solution.npz`));
        const [cases, count] = u.shape,
          golden = (c, i) => u.data.subarray((c * count + i) * size, (c * count + i + 1) * size);
        const initial = Float64Array.from(range(cases).flatMap((c) => [...golden(c, 0)]));
        const solved = await roll(truthContender(system, target), system, initial, frames.data.at(-1), 7);
        for (const c of range(cases)) {
          for (const i of range(count).slice(1)) {
            const error = meanSquareDifference(solved[c][frames.data[i] - 1], golden(c, i));
            assertAtMost(error, limit, `MSE of case ${c} at frame ${frames.data[i]}`);
          }
        }
      },
    );
  }
}

Deno.test("a test state depends on the seed, the set and its number, and not on cases or threads", async () => {
  const system = builtInSystem("ks"),
    draw = (threads, options) =>
      testStates(system, { engine: "wasm", threads }, { seed: 1, set: "test", cases: 1, ...options });
  const one = await draw(1, {});
  assert.deepEqual((await draw(2, { cases: 9 })).slice(0, 96), one);
  for (const other of [{ seed: 2 }, { set: "selection" }]) {
    assert.ok(meanSquareDifference(await draw(1, other), one) > 0.1);
  }
  assertAtMost(Math.abs(one.reduce((sum, value) => sum + value)), 1e-9, "the sum of a developed state");
});

Deno.test("truth refines for larger states, and refuses those that it could never finish", () => {
  const system = builtInSystem("burgers1d");
  assert.equal(truthSetting(system, 5).points, 2 * truthSetting(system, 1).points);
  assert.throws(() => truthSetting(system, 1e4), /would take too long\. Check the states' units/);
});
