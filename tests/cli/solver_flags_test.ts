import { parseArguments } from "../../cli/flags/parse_arguments.ts";
import { checkSetting, SETTING_FLAGS, settingOf } from "../../cli/flags/solver_flags.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert } from "../assert.ts";

function named(line) {
  const { flags } = parseArguments("solve", { arguments: {}, flags: SETTING_FLAGS }, line.split(" "));
  checkSetting({ ...flags, engine: "auto" });
  return settingOf(builtInSystem("burgers1d"), flags, 3);
}

Deno.test("every key of a setting has its flag, and a flag that is left out adds no key", () => {
  const grid = { points: 64, dt: 0.0025, precision: "float32" };
  const flags = "--solver-points 64 --solver-dt 0.0025 --precision float32";
  assert.deepEqual(named(`--scheme etdrk4 ${flags}`), { scheme: "etdrk4", ...grid });
  assert.deepEqual(
    named(`--scheme etdab3 --filter --dealias --moving-frame ${flags}`),
    { scheme: "etdab3", ...grid, filter: true, dealias: true, movingFrame: true },
  );
  assert.deepEqual(named(`--scheme rk2 --stencils central4-flux --later-dt 0.005@0.1,1e-2@.5 ${flags}`), {
    scheme: "rk2",
    discretisation: "central4-flux",
    ...grid,
    laterSteps: [{ from: 0.1, dt: 0.005 }, { from: 0.5, dt: 0.01 }],
  });
});

Deno.test("flags that do not fit the scheme, and changes that cannot be read, are refused", () => {
  for (
    const [line, message] of [
      ["--moving-frame", /without --scheme/],
      ["--scheme rk3 --filter", /--filter with rk3/],
      ["--scheme rk3 --dealias", /--dealias with rk3/],
      ["--scheme krogstad --later-dt 0.01@1", /--later-dt with krogstad/],
      ["--scheme rk3 --later-dt 0.01", /a step and a time/],
      ["--scheme rk3 --later-dt 0.01@soon", /"soon": it is not a number/],
    ]
  ) assert.throws(() => named(line), { name: "InputError", message });
});
