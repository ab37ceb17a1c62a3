import { join } from "node:path";
import { range } from "../../runtime/support/arrays.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import { systemOf } from "../../systems/definition.ts";
import { assert, assertAtMost, maxDifference } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { CPU_TARGETS } from "../cpu_targets.ts";
import { projectPath } from "../needs.ts";
import { roll } from "../roll.ts";
import { truthContender } from "../truth_contender.ts";

for (const { target, ignore } of CPU_TARGETS) {
  Deno.test(`${target.engine}: Korteweg-de Vries truth carries the exact soliton`, { ignore }, async () => {
    const system = await loadSystem(projectPath("examples/kdv.ts")), speed = 1.8;
    const soliton = (t) =>
      Float64Array.from(range(system.points), (i) => {
        const x = system.length * i / system.points - 14 - speed * t;
        return speed / 2 / Math.cosh(Math.sqrt(speed) / 2 * x) ** 2;
      });
    const [frames] = await roll(truthContender(system, target), system, soliton(0), 100);
    assertAtMost(maxDifference(frames.at(-1), soliton(100 * system.dt)), 1e-6);
  });

  Deno.test(
    `${target.engine}: reaction-diffusion truth carries the exact plane wave`,
    { ignore },
    async () => {
      const system = await loadSystem(projectPath("examples/reaction_diffusion.ts")),
        { points, length, nu } = system;
      const k = 2 * Math.PI / length, squared = 1 - nu * 5 * k * k;
      const wave = (t) =>
        Float64Array.from(range(2 * points * points), (i) => {
          const phase = 2 * Math.PI * (2 * (i % points) + Math.floor(i / points)) / points - squared * t;
          return Math.sqrt(squared) * (i < points * points ? Math.cos(phase) : Math.sin(phase));
        });
      const [frames] = await roll(truthContender(system, target), system, wave(0), 20);
      assertAtMost(maxDifference(frames.at(-1), wave(20 * system.dt)), 1e-8);
    },
  );
}

Deno.test("a definition that cannot work is refused with its cause and a remedy", async () => {
  const good = {
    name: "heat",
    parameters: { length: 1, points: 16, dt: 0.1 },
    equation: () => ({ u: [[1, "u_xx"]] }),
  };
  assert.equal(systemOf(good).formula, "u_t = u_xx");
  for (
    const [change, overrides, message] of [
      [{ name: "../heat" }, {}, /becomes a file name/],
      [{ equation: () => ({ u: [[1, "w_x"]] }) }, {}, /"w_x" is no field or derivative\. Use u/],
      [{ equation: ({ nu }) => ({ u: [[nu, "u_xx"]] }) }, {}, /finite coefficient/],
      [{}, { nu: 1 }, /no viscosity\. Leave out --nu/],
      [{}, { points: 1e9 }, /from 8 to 65536/],
      [{}, { dt: -1 }, /dt is -1\. Give a positive number/],
    ]
  ) assert.throws(() => systemOf({ ...good, ...change }, overrides), message);
  assert.throws(
    () => systemOf({ ...good, trainingState: () => [1] }).trainingState(),
    /Return 16 finite ones/,
  );
  await assert.rejects(loadSystem(projectPath("runtime/support/errors.ts")), /default export lacks/);
});

Deno.test("a mistake in an optional part of an equation file is named", () =>
  inFolder(async (folder) => {
    const load = async (more: string) => {
      const path = join(folder, `${crypto.randomUUID()}.ts`);
      const required =
        `name: "heat", parameters: { length: 1, points: 16, dt: 0.1 }, equation: () => ({ u: [[1, "u_xx"]] })`;
      await Deno.writeTextFile(path, `export default { ${required}, ${more} };`);
      return loadSystem(path);
    };
    assert.equal((await load("testSteps: undefined, tuned: { batch: 4 }")).testSteps, 200);
    const mistakes = {
      "amplitud: 1": /no use for "amplitud"\. The keys are .*amplitude/,
      "testSteps: 0": /testSteps is 0\. Give a whole number from 1/,
      "network: { history: 2 }": /network\.encoder is undefined\. Give a list/,
      "tuned: { rate: -1 }": /tuned\.rate is -1\. Give a positive number/,
      "tuned: { batch: 100 }": /more than its pool of 64/,
      'tuned: { discretisation: "central3" }': /stencils "central3"/,
      'truth: () => ({ scheme: "euler", spacing: 1, dt: 1 })': /truth\(\)\.scheme is "euler"/,
    };
    for (const [more, message] of Object.entries(mistakes)) {
      await assert.rejects(load(more), { name: "InputError", message });
    }
  }));
