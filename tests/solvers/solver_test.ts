import { range } from "../../runtime/support/arrays.ts";
import { solverContender } from "../../solvers/solver.ts";
import { stableTimeStep } from "../../solvers/stability.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { presetsOf } from "../../systems/presets/presets.ts";
import { systemOf } from "../../systems/definition.ts";
import { tendency } from "../../systems/stencils/tendency.ts";
import { assert, assertAtMost, assertNear, maxDifference } from "../assert.ts";
import { CPU_TARGETS } from "../cpu_targets.ts";
import { roll } from "../roll.ts";

const NU = 0.05;

/** An exact Burgers solution by Cole-Hopf, carried along at a uniform speed. In 2D both axes take part. */
function exact({ dims, points }, t, speed = 0.3) {
  const k = 2 * Math.PI, decay = 0.6 * Math.exp(-dims * NU * k * k * t);
  return Float64Array.from(range(dims * points ** dims), (i) => {
    const [x, y] = [i % points, Math.floor(i / points) % points].map((index) =>
      k * (index / points - speed * t)
    );
    const across = dims === 1 ? 1 : Math.cos(y),
      slope = i < points ** dims ? Math.sin(x) * across : Math.cos(x) * Math.sin(y);
    return speed + 2 * NU * k * decay * slope / (1 + decay * Math.cos(x) * across);
  });
}

for (const { target, ignore } of CPU_TARGETS) {
  const test = (name, fn) => Deno.test(`${target.engine}: ${name}`, { ignore }, fn);
  const errorOf = async (name, points, setting, dt = 0.1) => {
    const system = builtInSystem(name, { nu: NU, points, dt });
    const contender = solverContender(system, { points, precision: "float64", dt: 2e-4, ...setting }, target);
    return maxDifference((await roll(contender, system, exact(system, 0), 1))[0][0], exact(system, dt));
  };

  for (
    const [discretisation, order] of [["upwind", 1], ["central2-advective", 2], ["central4-flux", 4], [
      "central6-skew",
      6,
    ]]
  ) {
    test(`RK4 with ${discretisation} converges in space at order ${order}`, async () => {
      const [coarse, fine] = [
        await errorOf("burgers1d", 64, { scheme: "rk4", discretisation }),
        await errorOf("burgers1d", 128, { scheme: "rk4", discretisation }),
      ];
      assertNear(Math.log2(coarse / fine), order, 0.2, "order");
    });
  }

  test("RK4 in 2D converges in space at order 4", async () => {
    const setting = { scheme: "rk4", discretisation: "central4-skew", dt: 5e-4 };
    assertNear(
      Math.log2(await errorOf("burgers2d", 32, setting) / await errorOf("burgers2d", 64, setting)),
      4,
      0.2,
      "order",
    );
  });

  for (
    const [setting, dt, order] of [
      [{ scheme: "etdrk4" }, 0.0025, 4],
      [
        { scheme: "rk4", discretisation: "spectral-flux" },
        0.002,
        4,
      ],
      [{ scheme: "crank-nicolson", discretisation: "spectral-flux" }, 0.01, 2],
      [{ scheme: "rk3", discretisation: "spectral-flux" }, 0.001, 3],
      [{ scheme: "rk2", discretisation: "spectral-flux" }, 0.001, 2],
    ]
  ) {
    test(`${setting.scheme} converges in time at order ${order}`, async () => {
      const [coarse, fine] = [
        await errorOf("burgers1d", 48, { ...setting, dt }),
        await errorOf("burgers1d", 48, { ...setting, dt: dt / 2 }),
      ];
      assertNear(Math.log2(coarse / fine), order, 0.3, "order");
    });
  }

  test("ETDRK4 is exact on even, odd and prime grids, finer or coarser than the frames", async () => {
    for (
      const [name, frames, points] of [["burgers1d", 51, 51], ["burgers1d", 42, 134], ["burgers1d", 64, 45], [
        "burgers2d",
        35,
        48,
      ], ["burgers2d", 48, 39]]
    ) {
      assertAtMost(
        await errorOf(name, frames, { scheme: "etdrk4", points, dt: 1e-3 }),
        2e-7,
        `${name} on ${points} points`,
      );
    }
  });

  test("RK4 on a coarser or an odd grid comes back to the frames' grid", async () => {
    for (
      const [name, frames, points] of [["burgers1d", 128, 48], ["burgers1d", 37, 74], ["burgers2d", 64, 48]]
    ) {
      const setting = {
        scheme: "rk4",
        discretisation: "central6-skew",
        points,
        precision: "float32",
        dt: 1e-3,
      };
      assertAtMost(await errorOf(name, frames, setting), 3e-5, `${name} on ${points} points`);
    }
  });

  test("steps longer than a frame give the same frames in any chunks, for every case", async () => {
    const system = builtInSystem("burgers1d", { nu: NU, points: 48, dt: 0.001 }),
      speeds = range(19).map((i) => i / 20);
    const contender = solverContender(system, {
      scheme: "etdrk4",
      points: 48,
      dt: 0.003,
      precision: "float64",
    }, target);
    const initial = Float64Array.from(speeds.flatMap((speed) => [...exact(system, 0, speed)]));
    const whole = await roll(contender, system, initial, 11);
    assert.deepEqual(await roll(contender, system, initial, 11, 4), whole);
    speeds.forEach((speed, c) =>
      whole[c].forEach((frame, i) =>
        assertAtMost(maxDifference(frame, exact(system, 0.001 * (i + 1), speed)), 5e-4)
      )
    );
  });

  test("a step that changes gives what runs with each step give one after another", async () => {
    const setting = { scheme: "rk3", discretisation: "central4-flux", points: 21, precision: "float64" };
    const run = async (frameDt, steps, initial, frames, chunk) => {
      const system = builtInSystem("burgers1d", { nu: NU, points: 21, dt: frameDt });
      return (await roll(
        solverContender(system, { ...setting, ...steps }, target),
        system,
        initial,
        frames,
        chunk,
      ))[0];
    };
    const initial = exact({ dims: 1, points: 21 }, 0);
    // The first change falls inside frame 2, and the last one inside a step of three frames.
    const laterSteps = [[0.006, 0.002], [0.012, 0.012], [0.03, 0.004], [0.04, 0.008]].map(([from, dt]) => ({
      from,
      dt,
    }));
    const [first] = await run(0.004, { dt: 0.001 }, initial, 1);
    const [halfway] = await run(0.002, { dt: 0.001 }, first, 1);
    const expected = [first, ...await run(0.002, { dt: 0.002 }, halfway, 1)];
    for (const [dt, frames] of [[0.002, 1], [0.012, 6], [0.004, 1], [0.008, 5]]) {
      expected.push(...await run(0.004, { dt }, expected.at(-1), frames));
    }
    for (const chunk of [1, 4, 15]) {
      const frames = await run(0.004, { dt: 0.001, laterSteps }, initial, 15, chunk);
      frames.forEach((frame, i) => assertAtMost(maxDifference(frame, expected[i]), 1e-14, `frame ${i + 1}`));
    }
  });

  test("a moving frame follows each case's flow, at a step that blows up at rest", async () => {
    for (
      const [name, frames, setting] of [
        ["burgers1d", 70, { scheme: "rk4", discretisation: "central6-flux", points: 40, dt: 0.005 }],
        ["burgers1d", 70, { scheme: "etdrk4", points: 80, dt: 0.005 }],
        ["burgers2d", 36, { scheme: "rk3", discretisation: "central6-flux", points: 36, dt: 0.0025 }],
      ]
    ) {
      const system = builtInSystem(name, { nu: NU, points: frames, dt: 0.03 });
      const speeds = range(name === "burgers1d" ? 19 : 2).map((i) => (-1) ** i * (30 + i / 7));
      const initial = Float64Array.from(speeds.flatMap((speed) => [...exact(system, 0, speed)]));
      const run = (movingFrame) =>
        roll(
          solverContender(system, { ...setting, precision: "float64", movingFrame }, target),
          system,
          initial,
          5,
          2,
        );
      (await run(true)).forEach((ofCase, c) =>
        ofCase.forEach((frame, i) =>
          assertAtMost(maxDifference(frame, exact(system, 0.03 * (i + 1), speeds[c])), 1e-4, name)
        )
      );
      if (setting.points === 40) await assert.rejects(run(false), /blew up/);
    }
  });

  test("on a rectangle, and in a moving frame there, the solution is Cole-Hopf's", async () => {
    const system = builtInSystem("burgers2d", { nu: NU, points: 48, pointsY: 40, lengthY: 2, dt: 0.05 });
    const [kx, ky, speeds] = [2 * Math.PI, Math.PI, [0.7, -1.1]];
    const state = (t) =>
      Float64Array.from(range(2 * 40 * 48), (i) => {
        const field = Math.floor(i / (40 * 48)), decay = 0.4 * Math.exp(-NU * (kx * kx + ky * ky) * t);
        const x = kx * (i % 48 / 48 - speeds[0] * t), y = ky * (Math.floor(i / 48) % 40 / 20 - speeds[1] * t);
        const slope = field === 0 ? kx * Math.sin(x) * Math.cos(y) : ky * Math.cos(x) * Math.sin(y);
        return speeds[field] + 2 * NU * decay * slope / (1 + decay * Math.cos(x) * Math.cos(y));
      });
    for (const [points, movingFrame] of [[48, true], [40, false], [72, false]]) {
      const setting = {
        scheme: "rk4",
        discretisation: "central6-flux",
        points,
        dt: 0.001,
        precision: "float64",
        movingFrame,
      };
      const [frames] = await roll(solverContender(system, setting, target), system, state(0), 2);
      assertAtMost(maxDifference(frames[1], state(0.1)), 2e-5, `${points} points`);
    }
  });

  test("fixed functions serve as a forcing and as a coefficient", async () => {
    // The forcing is what keeps u = sin x · cos 2y steady under u_t = (a u_x)_x + u_yy + f.
    const steady = (x, y) => Math.sin(x) * Math.cos(2 * y);
    const system = systemOf({
      name: "forced",
      parameters: { length: 2 * Math.PI, lengthY: Math.PI, points: 32, pointsY: 24, dt: 0.5 },
      fixed: () => ({
        a: (x) => 2 + Math.cos(x),
        f: (x, y) => (6 + 2 * Math.cos(x)) * steady(x, y),
      }),
      equation: () => ({ u: [[1, "a", "u_xx"], [1, "a_x", "u_x"], [1, "u_yy"], [1, "f"]] }),
    });
    const state = range(24 * 32).map((i) => steady(i % 32 * Math.PI / 16, Math.floor(i / 32) * Math.PI / 24));
    for (const [scheme, cases] of [["rk3", 1], ["rk4", 5]]) {
      const setting = { scheme, discretisation: "central6-flux", points: 32, dt: 0.5, precision: "float64" };
      const dt = 0.5 / Math.ceil(0.5 / stableTimeStep(system, setting, 1));
      const initial = Float64Array.from(range(cases).flatMap(() => state));
      for (
        const [frame] of await roll(solverContender(system, { ...setting, dt }, target), system, initial, 1)
      ) {
        assertAtMost(maxDifference(frame, state), 1e-5);
      }
    }
  });

  test("Crank-Nicolson leaves no residual in the loss", async () => {
    const system = builtInSystem("ks"), { discretisation } = presetsOf(system).paper;
    const old = Float64Array.from(
      range(96),
      (i) => 2 * Math.sin(2 * Math.PI * 7 * i / 96) + Math.cos(2 * Math.PI * 11 * i / 96),
    );
    const contender = solverContender(system, {
      scheme: "crank-nicolson",
      discretisation,
      points: 96,
      dt: 0.1,
      precision: "float64",
    }, target);
    const [[next]] = await roll(contender, system, old, 1),
      [before, after] = [old, next].map((state) => tendency(system, discretisation, state));
    assertAtMost(maxDifference(next, old.map((value, i) => value + 0.05 * (before[i] + after[i]))), 1e-7);
  });

  test("an unstable setting stops with a step that works", async () => {
    const system = builtInSystem("burgers1d"),
      setting = { scheme: "rk4", discretisation: "central2-skew", points: 512, precision: "float64" };
    const run = (dt) =>
      roll(solverContender(system, { ...setting, dt }, target), system, exact(system, 0, 2), 100);
    const { message } = await run(0.005).then(() => assert.fail("it did not blow up"), (error) => error);
    const frames = await run(Number(/Use a time step of ([\d.e-]+)/.exec(message)[1]));
    assert.ok(frames[0].at(-1).every((value) => Math.abs(value) < 3));
  });
}

Deno.test("a step that does not fit the frames is refused with the nearest that does", () => {
  const setting = { scheme: "etdrk4", points: 96, dt: 0.03, precision: "float64" };
  assert.throws(
    () => solverContender(builtInSystem("ks"), setting, { engine: "wasm", threads: 1 }),
    /Use 0\.03333/,
  );
});
