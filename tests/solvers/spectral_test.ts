import { maxAbs, range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { solverContender } from "../../solvers/solver.ts";
import { phiFunctions } from "../../solvers/spectral/phi_functions.ts";
import { SPECTRAL_SCHEMES } from "../../solvers/spectral/spectral_schemes.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { systemOf } from "../../systems/definition.ts";
import { stateSize } from "../../systems/system.ts";
import { assert, assertAtMost, assertNear, maxDifference } from "../assert.ts";
import { CPU_TARGETS } from "../cpu_targets.ts";
import { roll } from "../roll.ts";
import { repeated, sampled } from "./sampled_states.ts";

const TAU = 2 * Math.PI;

const systemWith = (equation, points, dt) =>
  systemOf({ name: "test", parameters: { length: TAU, points, dt }, equation: () => equation });

/** Equations whose linear terms couple fields, with exact solutions. */
const COUPLED = {
  "a stiff wave with a mass": {
    equation: { u: [[1, "v"]], v: [[4, "u_xx"], [-25, "u"]] },
    exact: (t) => (x) => {
      const [slow, fast] = [5, Math.sqrt(4 * 49 + 25)];
      return [
        Math.cos(slow * t) + Math.sin(7 * x - fast * t),
        -slow * Math.sin(slow * t) - fast * Math.cos(7 * x - fast * t),
      ];
    },
  },
  // At mode 0 the matrix has only one eigenvector.
  "a wave in 2D whose mean drifts": {
    equation: { u: [[1, "v"]], v: [[1, "u_xx"], [1, "u_yy"]] },
    exact:
      (t) => (x, y) => [2 * t + Math.sin(3 * x - 4 * y - 5 * t), 2 - 5 * Math.cos(3 * x - 4 * y - 5 * t)],
  },
  "acoustics, beside a field that only diffuses": {
    equation: { p: [[-1, "w_x"]], c: [[0.1, "c_xx"]], w: [[-1, "p_x"]] },
    exact: (t) => (x) => [Math.sin(5 * (x + t)), Math.exp(-0.1 * t) * Math.cos(x), -Math.sin(5 * (x + t))],
  },
  "Schrödinger's equation": {
    equation: { p: [[-1, "q_xx"]], q: [[1, "p_xx"]] },
    exact: (t) => (x) => [Math.cos(6 * x - 36 * t), Math.sin(6 * x - 36 * t)],
  },
};

/** iψ_t + ψ_xx + 2|ψ|²ψ = 0 with ψ = p + iq, and one of its plane waves. */
const CUBIC_SCHRODINGER = {
  p: [[-1, "q_xx"], [-2, "p", "p", "q"], [-2, "q", "q", "q"]],
  q: [[1, "p_xx"], [2, "p", "p", "p"], [2, "q", "q", "p"]],
};
const planeWave = (t) => (x) => [0.5 * Math.cos(2 * x - 3.5 * t), 0.5 * Math.sin(2 * x - 3.5 * t)];

/** Cole and Hopf's solution of Burgers's equation with ν = 0.2, carried along at a speed of 0.3. */
const BURGERS = { u: [[-1, "u", "u_x"], [0.2, "u_xx"]] };
const coleHopf = (t) => (x) => {
  const decay = 0.6 * Math.exp(-0.2 * t);
  return [0.3 + 0.4 * decay * Math.sin(x - 0.3 * t) / (1 + decay * Math.cos(x - 0.3 * t))];
};

Deno.test("the φ functions of a triangular matrix are those of its diagonal, with their divided difference", () => {
  const ofNumber = (z, span, k) => phiFunctions([[z]])[span][k][0][0];
  for (const [a, b] of [[[-1e12, 0], [0.3, 0]], [[0, 40], [-2, -7]], [[1e-9, 0], [0.6, 0.7]]]) {
    const functions = phiFunctions([[a, [a[0] - b[0], a[1] - b[1]]], [[0, 0], b]]);
    for (const span of ["whole", "half"]) {
      functions[span].forEach(([[first, corner], [, second]], k) => {
        const [ofA, ofB] = [ofNumber(a, span, k), ofNumber(b, span, k)];
        const expected = [...ofA, ...ofB, ofA[0] - ofB[0], ofA[1] - ofB[1]];
        assertAtMost(
          maxDifference([...first, ...second, ...corner], expected),
          1e-13,
          `φ${k} of ${a} and ${b}`,
        );
      });
    }
  }
});

for (const { target, ignore } of CPU_TARGETS) {
  const test = (name, fn) => Deno.test(`${target.engine}: ${name}`, { ignore }, fn);
  /** The last frame of the last case. Eight cases fill the lanes, and one is spread over them. */
  const lastFrame = async (system, setting, initial, frames, cases = 1) => {
    const whole = {
      scheme: "etdrk4",
      points: system.points,
      dt: system.dt,
      precision: "float64",
      ...setting,
    };
    const contender = solverContender(system, whole, { ...target, threads: 1 }, { blowUp: "continue" });
    return (await roll(contender, system, repeated(initial, cases), frames)).at(-1).at(-1);
  };
  const errorOf = async (system, setting, exact, frames, cases) =>
    maxDifference(
      await lastFrame(system, setting, sampled(system, exact(0)), frames, cases),
      sampled(system, exact(frames * system.dt)),
    );

  for (const [name, { equation, exact }] of Object.entries(COUPLED)) {
    test(`${name} is exact at any step`, async () => {
      for (const cases of [1, 8]) {
        assertAtMost(
          await errorOf(systemWith(equation, 16, 1.7), {}, exact, 5, cases),
          1e-11,
          `${cases} cases`,
        );
      }
    });
  }

  for (const [scheme, { title, order }] of Object.entries(SPECTRAL_SCHEMES)) {
    test(`${title} converges at order ${order}, on one field and on two that are coupled`, async () => {
      for (const [equation, exact, points] of [[BURGERS, coleHopf, 64], [CUBIC_SCHRODINGER, planeWave, 16]]) {
        const error = (dt) => errorOf(systemWith(equation, points, 0.5), { scheme, dt }, exact, 2);
        assertNear(Math.log2(await error(1 / 40) / await error(1 / 80)), order, 0.2, "order");
      }
    });
  }

  test("a case spread over the lanes gives the frames that it gives in a batch", async () => {
    // Noise reaches the highest modes. The grids cover transforms in registers and in passes, each kind of move
    // between grids, and grids that leave lanes idle.
    for (
      const [name, framePoints, points, precision] of [
        ["ks", 96, 56, "float32"],
        ["ks", 96, 64, "float64"],
        ["ks", 48, 80, "float32"],
        ["ks", 53, 64, "float64"],
        ["ks", 100, 45, "float32"],
        ["burgers1d", 320, 1088, "float64"],
        ["burgers2d", 32, 24, "float32"],
        ["burgers2d", 15, 18, "float64"],
      ]
    ) {
      const system = builtInSystem(name, { points: framePoints, dt: 1e-3 });
      const random = new Random(1, name);
      const noise = Float64Array.from(range(stateSize(system)), () => 0.3 * random.normal());
      const setting = { scheme: "etdab3", filter: true, points, precision };
      const [alone, inBatch] = [
        await lastFrame(system, setting, noise, 4),
        await lastFrame(system, setting, noise, 4, 16),
      ];
      assertAtMost(
        maxDifference(alone, inBatch),
        precision === "float32" ? 3e-6 : 1e-13,
        `${name} on ${points}`,
      );
    }
  });

  test("two threads on one large case give the frames of one thread, bit for bit", async () => {
    const system = builtInSystem("kolmogorov", { points: 32, dt: 0.002 });
    const initial = system.testSeed(new Random(4, "state"));
    for (const dt of [0.001, 0.004]) {
      const setting = { scheme: "etdab3", points: 256, dt, precision: "float64" };
      const run = (threads) =>
        roll(solverContender(system, setting, { ...target, threads }), system, initial, 5, 3);
      assert.deepEqual(await run(2), await run(1));
    }
  });

  test("rounding does not grow unseen in an equation whose every mode is linearly unstable", async () => {
    for (const [across, points, cases] of [["u_xx", 32, 1], ["u_yy", 16, 1], ["u_yy", 12, 8]]) {
      const system = systemWith({ u: [[1e-3, across], [5, "u"], [-5, "u", "u", "u"]] }, points, 5);
      const random = new Random(2, "noise");
      const initial = sampled(system, () => [random.uniform(0.5, 1.5)]);
      const last = await lastFrame(system, { dt: 0.05, precision: "float32" }, initial, 10, cases);
      assertAtMost(maxAbs(last.map((value) => value - 1)), 1e-5, `${across}, ${cases} cases`);
    }
  });

  test("the filter lowers the error at a shock that the grid cannot resolve, and spares a smooth solution", async () => {
    const system = systemWith({ u: [[-1, "u", "u_x"], [0.01, "u_xx"]] }, 64, 2);
    const initial = sampled(system, (x) => [0.3 + Math.sin(x)]);
    const resolved = await lastFrame(system, { points: 1024, dt: 0.002 }, initial, 1);
    const errorWith = async (filter) => {
      const frame = await lastFrame(system, { dt: 0.01, filter }, initial, 1);
      return Math.hypot(...frame.map((value, i) => value - resolved[i]));
    };
    assert.ok(await errorWith(true) < 0.8 * await errorWith(false));
    assertAtMost(await errorOf(systemWith(BURGERS, 64, 0.5), { dt: 0.01, filter: true }, coleHopf, 2), 1e-6);
  });
}
