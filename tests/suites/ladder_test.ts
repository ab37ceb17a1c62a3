import type { SolverSetting } from "../../solvers/solver_setting.ts";
import { LadderSearch } from "../../suites/cost/ladder.ts";
import { familiesOf, gridsOf, modelledCost, stepsOf } from "../../suites/cost/rungs.ts";
import { builtInSystem, SYSTEM_NAMES } from "../../systems/catalogue.ts";
import type { System } from "../../systems/system.ts";
import { assert, assertAtMost } from "../assert.ts";
import { scoresWith } from "./fixtures.ts";

/** A textbook error: a term of the stencil's order in space, and one of fourth order in time. */
function errorOf(system: System, setting: SolverSetting) {
  const order = setting.scheme === "etdrk4" ? 10 : Number(/\d+/.exec(setting.discretisation)?.[0] ?? 1);
  return (system.points / 8 / setting.points) ** order + 1e-4 * (setting.dt / system.dt) ** 4;
}

function searchOf(system: System, error = errorOf) {
  return new LadderSearch(
    system,
    "wide",
    3,
    (setting) => Promise.resolve(scoresWith([error(system, setting)])),
  );
}

for (const name of SYSTEM_NAMES) {
  Deno.test(`on ${name} the search finds the rung that trying everything finds, in a fraction of the runs`, async () => {
    const system = builtInSystem(name);
    const every = familiesOf(system, "wide").flatMap((family) =>
      gridsOf(system, "wide").flatMap((points) => stepsOf(system, family, points, "float32", 3).settings)
    );
    for (const error of [0.5, 1e-2, 1e-4]) {
      const search = searchOf(system), target = scoresWith([error]), finalists = await search.match(target);
      const good = every.filter((setting) => errorOf(system, setting) <= error);
      assert.equal(finalists[0].cost, Math.min(...good.map((setting) => modelledCost(system, setting))));
      assert.ok(finalists.some(({ setting }) => setting.precision === "float64"));
      assert.ok(
        search.landmarks([target]).some(({ scores }) => scores.mse.median! > error),
        "one rung falls short",
      );
      assertAtMost(search.trials.length, every.length / 5, "runs");
    }
  });
}

Deno.test("steps longer than the frame interval are tried", async () => {
  const system = builtInSystem("ks"), [best] = await searchOf(system).match(scoresWith([0.1]));
  assert.ok(best.setting.dt > system.dt);
});

Deno.test("a target beyond float32 is matched in float64, and one beyond every solver by none", async () => {
  const system = builtInSystem("ks");
  const rounded = (_: System, setting: SolverSetting) =>
    errorOf(system, setting) + (setting.precision === "float32" ? 1e-5 : 0);
  const [best] = await searchOf(system, rounded).match(scoresWith([1e-6]));
  assert.equal(best.setting.precision, "float64");
  assert.deepEqual(await searchOf(system).match(scoresWith([1e-99])), []);
});
