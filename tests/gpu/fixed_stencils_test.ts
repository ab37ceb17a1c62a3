import { maxAbs } from "../../runtime/support/arrays.ts";
import { systemOf } from "../../systems/definition.ts";
import { assertAtMost, maxDifference } from "../assert.ts";
import { open, testOn } from "./devices.ts";
import { framesOf, statesFor } from "./small_work.ts";

const FORCED = systemOf({
  name: "forced",
  parameters: { length: 6, lengthY: 3, points: 16, pointsY: 12, dt: 0.02 },
  fixed: () => ({ a: (x, y) => 2 + Math.cos(Math.PI * x / 3) * Math.sin(2 * Math.PI * y / 3) }),
  equation: () => ({ u: [[0.1, "a", "u_xx"], [-1, "a_y", "u_x"], [0.1, "u_yy"], [3, "a"]] }),
});

for (const name of ["tensorflow", "webgpu"]) {
  testOn(name)("finite differences with a fixed function on a rectangle give the CPU's frames", async () => {
    const setting = {
      scheme: "rk3",
      discretisation: "central4-flux",
      points: 12,
      dt: 0.01,
      precision: "float32",
    };
    const initial = statesFor(FORCED, 2);
    const onCpu = (await open("wasm")).solver(FORCED, { ...setting, precision: "float64" });
    const expected = await framesOf(onCpu, initial, 2, [2]);
    const frames = await framesOf((await open(name)).solver(FORCED, setting), initial, 2, [2]);
    assertAtMost(maxDifference(frames, expected), 2e-5 * maxAbs(expected));
  });
}
