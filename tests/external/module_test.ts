import { join } from "node:path";
import { loadContender } from "../../surrogate/external/load_contender.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert, assertAtMost, meanSquareDifference } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { projectPath } from "../needs.ts";
import { readNpz } from "../read_arrays.ts";

const system = builtInSystem("ks", { points: 8 });

async function load(folder: string, source: string) {
  const path = join(folder, `${crypto.randomUUID()} #1.ts`);
  await Deno.writeTextFile(path, source);
  return await loadContender(path, system);
}

Deno.test("a module sees each case's window oldest first, and may write into it", () =>
  inFolder(async (folder) => {
    await using model = await load(
      folder,
      `export default ({ points }) => ({
        history: 2,
        async step(windows, cases) {
          const at = (i, age) => windows[(2 * Math.floor(i / points) + age) * points + i % points];
          const next = Array.from({ length: cases * points }, (_, i) => 2 * at(i, 0) + at(i, 1));
          windows.fill(NaN);
          return next;
        },
      });`,
    );
    const rollout = await model.contender.open({ cases: 3, frames: 3 });
    const lastPoints = async (
      frames: number,
    ) => [...(await rollout.advance(frames)).filter((_, i) => i % 8 === 7)];
    for (let again = 0; again < 2; again++) {
      await rollout.start(new Float64Array(16).fill(1).fill(10, 8));
      assert.deepEqual(await lastPoints(3), [3, 5, 11, 30, 50, 110]);
      assert.deepEqual(await lastPoints(1), [21, 210]);
    }
    rollout.close();
  }));

Deno.test("a faulty module is refused when it is loaded", () =>
  inFolder(async (folder) => {
    const faults: [string, RegExp][] = [
      ["export default (", /loading it failed/],
      ["export const step = () => [];", /gives no step function/],
      ["export default () => { throw new Error('no weights'); };", /loading it failed with "no weights"/],
      ["export default () => ({ history: 0, step: (u) => u });", /history is 0/],
      ["export default () => ({ precision: 'half', step: (u) => u });", /precision is "half"/],
      [
        "export default () => ({ history: 2, step: (u) => u });",
        /gave 48 numbers. Return \[3, 1, 8\].*output-frames=2/,
      ],
      ["export default () => ({ fairstep: { inputFrame: 2 }, step: (u) => u });", /nearest is input-frames/],
      ["export default () => ({ fairstep: { axes: 'case,field' }, step: (u) => u });", /leave out x/],
      ["export default () => ({ fairstep: { std: [1, 2] }, step: (u) => u });", /std has 2 numbers/],
      ["export default () => ({ step() {} });", /no flat array/],
    ];
    for (const [source, message] of faults) {
      await assert.rejects(load(folder, source), { name: "InputError", message }, source);
    }
    await assert.rejects(loadContender(join(folder, "missing.ts"), system), /no such file/);
  }));

Deno.test("the example module follows the exact solution of Burgers' equation", async () => {
  const { u, frames } = await readNpz(projectPath("tests/golden/burgers1d-solution.npz"));
  await using model = await loadContender(
    projectPath("examples/lax_friedrichs.ts"),
    builtInSystem("burgers1d"),
  );
  const rollout = await model.contender.open({ cases: 1, frames: frames.data[1] });
  const [initial, exact] = [u.data.subarray(0, 512), u.data.subarray(512, 1024)];
  await rollout.start(initial);
  const last = (await rollout.advance(frames.data[1])).subarray(-512);
  assertAtMost(meanSquareDifference(last, exact), 0.01 * meanSquareDifference(initial, exact));
  rollout.close();
});
