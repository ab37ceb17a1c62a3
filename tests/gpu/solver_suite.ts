import type { GpuEngineName } from "../../runtime/devices/device.ts";
import { maxAbs } from "../../runtime/support/arrays.ts";
import { describeSetting, type SolverSetting } from "../../solvers/solver_setting.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { systemOf } from "../../systems/definition.ts";
import type { System } from "../../systems/system.ts";
import { assert, assertAtMost, maxDifference, meanSquareDifference } from "../assert.ts";
import { projectPath } from "../needs.ts";
import { readNpz } from "../read_arrays.ts";
import { open, testOn } from "./devices.ts";
import { framesOf, SMALL, statesFor } from "./small_work.ts";

const BURGERS = builtInSystem("burgers1d", { points: 48, nu: 0.02 });
const PLANE = builtInSystem("burgers2d", { points: 16, nu: 0.05 });
/** A complex symbol, growth, a source, a cubic term, a mixed derivative and coupled fields. */
const MIXED = systemOf({
  name: "mixed",
  parameters: { length: 20, points: 12, dt: 0.02 },
  equation: () => ({
    u: [[0.5, "u"], [-0.3, "u_xxx"], [0.2, "u_y"], [-1, "u", "u", "v"], [0.1]],
    v: [[0.1, "v_xy"], [0.2, "v_yy"], [0.2, "v_xx"], [1, "u"]],
  }),
});

/** Its step is far beyond what an explicit treatment of the coupling could take. */
const WAVE = systemOf({
  name: "wave",
  parameters: { length: 1, points: 16, dt: 0.5 },
  equation: () => ({ u: [[2, "v"]], v: [[0.3, "u_xx"], [-5, "u"]] }),
});

/** A rectangle with unequal spacing, a derived field, a forcing and a varying coefficient. */
const FORCED_FLOW = systemOf({
  name: "forced-flow",
  parameters: { length: 6, points: 12, lengthY: 5, pointsY: 18, dt: 0.05 },
  derived: () => ({ psi: { from: "w", symbol: (kx, ky) => 1 / (kx ** 2 + ky ** 2) } }),
  fixed: () => ({ f: (x, y) => Math.sin(2 * Math.PI * (x / 6 + 2 * y / 5)) }),
  equation: () => ({
    w: [[-1, "psi_y", "w_x"], [1, "psi_x", "w_y"], [0.5, "psi_x"], [2, "f"], [-1, "f_y", "w"]],
  }),
});

const etdrk4 = (points: number, dt: number) =>
  ({ scheme: "etdrk4", points, dt, precision: "float32" }) as const;
const stencils = (discretisation: string, points: number, dt: number, scheme = "rk4") =>
  ({ scheme, discretisation, points, dt, precision: "float32" }) as SolverSetting;

const SETTINGS: [System, SolverSetting][] = [
  [SMALL, etdrk4(24, 0.3)],
  [SMALL, etdrk4(45, 0.05)],
  [BURGERS, stencils("upwind", 48, 0.0025)],
  [BURGERS, stencils("central4-skew", 32, 0.01)],
  [BURGERS, stencils("spectral-flux", 64, 0.0025)],
  [BURGERS, stencils("central2-advective", 24, 0.005, "crank-nicolson")],
  [BURGERS, { ...stencils("central4-flux", 32, 0.0025, "rk2"), laterSteps: [{ from: 0.0075, dt: 0.01 }] }],
  [PLANE, stencils("central4-skew", 12, 0.005, "rk3")],
  [PLANE, stencils("sobel-flux", 16, 0.01)],
  [PLANE, etdrk4(20, 0.01)],
  [MIXED, etdrk4(12, 0.02)],
  [MIXED, { ...etdrk4(12, 0.01), scheme: "etdab3", filter: true }],
  [SMALL, { ...etdrk4(24, 0.2), scheme: "krogstad" }],
  [WAVE, etdrk4(16, 0.5)],
  [FORCED_FLOW, { ...etdrk4(16, 0.05), scheme: "etdab3", dealias: true }],
  [MIXED, stencils("central2-flux", 12, 0.02)],
];

export function solverSuite(name: GpuEngineName) {
  const test = testOn(name);

  for (const [system, setting] of SETTINGS) {
    test(`${describeSetting(setting)} gives the CPU's float64 frames of ${system.name}`, async () => {
      const initial = statesFor(system, 2), advances = setting.scheme === "crank-nicolson" ? [1] : [2, 3];
      const onCpu = (await open("wasm")).solver(system, { ...setting, precision: "float64" });
      const expected = await framesOf(onCpu, initial, 2, advances);
      const frames = await framesOf((await open(name)).solver(system, setting), initial, 2, advances);
      assertAtMost(maxDifference(frames, expected), 2e-5 * maxAbs(expected));
    });
  }

  for (
    const [system, setting, limit] of [
      [builtInSystem("ks"), etdrk4(96, 0.1), 1e-8],
      [builtInSystem("burgers1d"), stencils("central8-skew", 512, 0.005 / 8), 1e-7],
    ] as const
  ) {
    test(`the ${system.name} solver reaches the golden solution`, async () => {
      const { u } = await readNpz(projectPath(`tests/golden/${system.name}-solution.npz`)),
        { points } = system;
      const frames = await framesOf(
        (await open(name)).solver(system, setting),
        Float32Array.from(u.data.slice(0, points)),
        1,
        [10],
      );
      assertAtMost(meanSquareDifference(frames.slice(-points), u.data.slice(points, 2 * points)), limit);
    });
  }

  test("an unstable step stops with one that works, unless told to go on", async () => {
    const platform = await open(name),
      setting = stencils("central4-flux", 32, 0.1),
      initial = statesFor(SMALL, 1);
    await assert.rejects(
      framesOf(platform.solver(SMALL, setting), initial, 1, [12]),
      /Use a time step of 0\.0/,
    );
    const frames = await framesOf(platform.solver(SMALL, setting, { blowUp: "continue" }), initial, 1, [12]);
    assert.ok(!frames.every(Number.isFinite));
  });

  test("float64 is refused, and never run as float32", async () => {
    const platform = await open(name), setting = { ...etdrk4(32, 0.1), precision: "float64" } as const;
    assert.ok(!platform.supports(setting));
    assert.throws(() => platform.solver(SMALL, setting), { name: "InputError", message: /no float64/ });
  });

  if (name === "webgpu") return;
  test("a moving frame is refused, and never run at rest", async () => {
    const platform = await open(name), setting = { ...etdrk4(32, 0.1), movingFrame: true };
    assert.ok(!platform.supports(setting));
    assert.throws(() => platform.solver(SMALL, setting), { name: "InputError", message: /moving frame/ });
  });
}
