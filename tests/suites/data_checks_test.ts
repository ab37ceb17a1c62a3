import { loadSystem, solve, testStates } from "../../mod.ts";
import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { bestFitting, reordered, testAxisOrder } from "../../suites/data_checks/axis_order.ts";
import { checkData } from "../../suites/data_checks/data_warnings.ts";
import { checkEquation } from "../../suites/data_checks/equation_check.ts";
import { systemOf } from "../../systems/definition.ts";
import { stateSize } from "../../systems/system.ts";
import { ownErrorOf } from "../../suites/data_checks/own_error.ts";
import { assert, assertAtMost, assertNear } from "../assert.ts";
import { projectPath } from "../needs.ts";
import { readNpy, readNpz } from "../read_arrays.ts";

const fixture = (name) => projectPath(`tests/solvers/fixtures/${name}`);
const SWAP = { swapsXY: true, reversesFields: false };
const REVERSE = { swapsXY: false, reversesFields: true };

/** Trajectories in memory, as the checks read them. */
function dataOf(system, { shape: [cases, frames], data }) {
  const size = stateSize(system);
  const read = (c, frame) =>
    Promise.resolve(data.slice((c * frames + frame) * size, (c * frames + frame + 1) * size));
  return { cases, steps: frames - 1, systemOf: () => system, read };
}

async function solved(system, cases, steps) {
  const options = { engine: "wasm" };
  return dataOf(system, await solve(system, await testStates(system, cases, options), steps, options));
}

const changed = (data, change) => ({
  ...data,
  read: async (c, frame) => change(await data.read(c, frame), c, frame),
});
const ofTruth = (data) => checkEquation(data, { subject: "the truth" });

/** The warnings for a prediction whose frames `predict` gives. */
function warningsOf(truth, predict, alignment?) {
  const pair = {
    ...truth,
    read: async (c, frame) => ({ truth: await truth.read(c, frame), prediction: await predict(c, frame) }),
    predictionStart: (c) => predict(c, 0),
  };
  return checkData(truth.systemOf(0), pair, undefined, alignment);
}

async function onlyWarning(found, kind, message) {
  const warnings = await found;
  assert.deepEqual(warnings.map((warning) => warning.kind), [kind], JSON.stringify(warnings));
  assert.match(warnings[0].message, message);
  return warnings[0];
}

const line = await solved(await loadSystem("burgers1d", { nu: 0.05, points: 32 }), 5, 10);
const square = await solved(await loadSystem("burgers2d", { nu: 0.08, points: 16 }), 2, 4);
/** A model with an error of about 1% from `firstPredicted` on. */
const modelOf = (truth, firstPredicted = 1) =>
  changed(truth, (u, _, frame) => frame < firstPredicted ? u : u.map((v, i) => v + 0.01 * Math.sin(i))).read;

Deno.test("sound data and ordinary models, good or bad, get no warning", async () => {
  const random = new Random(1);
  for (const truth of [line, square]) {
    const models = {
      "1% off": modelOf(truth),
      exact: truth.read,
      "exact in float32": changed(truth, (u) => Float32Array.from(u)).read,
      "nothing changes": (c) => truth.read(c, 0),
      zeros: changed(truth, (u, _, frame) => frame ? u.fill(0) : u).read,
      noise: changed(truth, (u, _, frame) => frame ? u.map(() => random.normal()) : u).read,
      "fails at frame 3": changed(truth, (u, _, frame) => frame >= 3 ? u.fill(NaN) : u).read,
    };
    for (const [name, model] of Object.entries(models)) {
      assert.deepEqual(await warningsOf(truth, model), [], name);
    }
  }
});

Deno.test("right data passes though its grid is too coarse for its shock, or it barely changes", async () => {
  const thinShock = await loadSystem(fixture("thin_shock.ts"));
  assert.deepEqual(await ofTruth(dataOf(thinShock, await readNpy(fixture("thin_shock_right.npy")))), []);
  const steady = changed(
    line,
    (u, c, frame) => u.map((_, i) => Math.fround(1 + 1e-7 * ((i + c + frame) % 2))),
  );
  assert.deepEqual(await ofTruth(steady), []);
  assert.deepEqual(await ofTruth(changed(line, (u) => u.fill(0))), []);
});

Deno.test("a case that fails its equation is named, wherever it stands", async () => {
  const burgers = await loadSystem("burgers1d", { length: 2, dt: 0.02, nu: 0.02, points: 64 });
  const backward = dataOf(burgers, await readNpy(fixture("one_bad_case.npy")));
  const named = await onlyWarning(
    ofTruth(backward),
    "cases-fail-equation",
    /^case 3 of the truth does not.*backward/,
  );
  assert.deepEqual(named.cases, [3]);

  const many = { ...line, cases: 100, read: (c, frame) => line.read(c % 5, c === 97 ? 0 : frame) };
  assert.deepEqual((await onlyWarning(ofTruth(many), "cases-fail-equation", /^case 97 /)).cases, [97]);
  const spliced = { ...line, read: (c, frame) => line.read(c === 1 && frame > 5 ? 2 : c, frame) };
  await onlyWarning(ofTruth(spliced), "cases-fail-equation", /^case 1 .*frame 5/);
});

Deno.test("a case in other units does not keep its neighbours from being checked", async () => {
  const scaled = changed(line, (u, c) => c === 2 ? u.map((v) => 1e4 * v) : u);
  assert.deepEqual((await onlyWarning(ofTruth(scaled), "truth-unchecked", /^case 2 .*units/)).cases, [2]);
});

Deno.test("an equation too stiff for the first setting is still checked", async () => {
  const porous = systemOf({
    name: "porous",
    parameters: { length: 1, points: 16, dt: 0.02 },
    equation: () => ({ u: [[0.5, "u", "u_xx"], [0.5, "u_x", "u_x"]] }),
    trainingState: () => range(16).map((i) => 1 + 0.2 * Math.sin(Math.PI * i / 8)),
  });
  const truth = await solved(porous, 1, 3);
  assert.deepEqual(await ofTruth(truth), []);
  await onlyWarning(
    ofTruth({ ...truth, systemOf: () => ({ ...porous, dt: 0.01 }) }),
    "truth-fails-equation",
    /apart/,
  );
});

Deno.test("each case is held to its own parameters", async () => {
  const slower = await loadSystem("burgers1d", { nu: 0.05, points: 32, dt: 0.01 });
  const mixed = { ...line, steps: 5, read: (c, frame) => line.read(c, c === 4 ? 2 * frame : frame) };
  await onlyWarning(ofTruth(mixed), "cases-fail-equation", /^case 4 .*about 0.0(1|09\d) apart/);
  assert.deepEqual(await ofTruth({ ...mixed, systemOf: (c) => c === 4 ? slower : line.systemOf(c) }), []);
});

Deno.test("a solution between walls disagrees with the periodic equation", async () => {
  const { u, x, t, nu } = await readNpz(fixture("walls.npz"));
  const system = await loadSystem("burgers1d", {
    length: x.data[64],
    dt: t.data[1],
    nu: nu.data[0],
    points: 64,
  });
  const walls = dataOf(system, { shape: [1, 21], data: u.data.filter((_, i) => i % 65 < 64) });
  await onlyWarning(
    checkEquation(walls, { subject: "the file" }),
    "truth-fails-equation",
    /later frames.*periodic/,
  );
});

Deno.test("frames show the order of axes, if the equation tells them apart", async () => {
  const system = square.systemOf(0);
  const swapped = changed(square, (u) => reordered(u, system, SWAP));
  assert.deepEqual(await testAxisOrder(square), { swapsXY: false, reversesFields: false });
  assert.deepEqual(await testAxisOrder(swapped), SWAP);
  assert.deepEqual(
    await testAxisOrder({ ...swapped, systemOf: () => ({ ...system, dt: 2 * system.dt }) }),
    SWAP,
  );
  await onlyWarning(ofTruth(swapped), "truth-fails-equation", /fits better with x and y swapped.*--axes/);
  assert.equal(await bestFitting([swapped, square]), 1);
  assert.equal(await bestFitting([swapped, { ...square, steps: 0 }]), undefined);

  const parameters = { length: 1, points: 16, dt: 0.01 };
  const heat = systemOf({
    name: "heat",
    parameters,
    equation: () => ({ u: [[0.1, "u_xx"], [0.1, "u_yy"]] }),
  });
  assert.equal(await testAxisOrder(await solved(heat, 1, 2)), undefined);
  const pair = systemOf({
    name: "pair",
    parameters,
    equation: () => ({ u: [[1, "u_x"]], v: [[0.1, "v_xx"]] }),
  });
  assert.deepEqual(
    await testAxisOrder(changed(await solved(pair, 1, 2), (u) => reordered(u, pair, REVERSE))),
    REVERSE,
  );
});

Deno.test("a frame 0 that differs is reported with its likely cause", async () => {
  const model = modelOf(line);
  const causes = [
    [
      line,
      async (c, frame) => (await model(c, frame)).map((u) => 3 * u - 2),
      /other units.* 3 × the truth's − 2/,
    ],
    [line, (c, frame) => model((c + 2) % 5, frame), /another order: its case 0 is the truth's case 2/],
    [
      line,
      (c, frame) => model([0, 1, 2, 4, 3][c], frame),
      /in cases 3 and 4\. Its cases seem to be in another/,
    ],
    [line, async (c, frame) => (await model(c, frame)).toReversed(), /shifted or mirrored/],
    [line, async (c, frame) => (await model(c, frame)).map((u) => frame ? u : 0), /placeholder/],
    [line, async (c, frame) => (await model(c, frame)).map((u) => u * u), /other states/],
    [
      square,
      async (c, frame) => reordered(await square.read(c, frame), square.systemOf(0), SWAP),
      /x and y swapped/,
    ],
    [
      square,
      async (c, frame) => reordered(await square.read(c, frame), square.systemOf(0), REVERSE),
      /order v, u/,
    ],
    [line, (c, frame) => model(frame ? 4 - c : c, frame), /frame 1 is far.*another order/],
  ];
  for (const [truth, predict, cause] of causes) {
    await onlyWarning(warningsOf(truth, predict), "frame-0-differs", cause);
  }
});

Deno.test("copied input frames are counted, also after rounding, until a flag owns up to them", async () => {
  for (const copies of range(4).map((i) => 2 + 2 * i)) {
    for (const round of [(u) => u, Math.fround, Math.f16round]) {
      const predict = async (c, frame) => (await modelOf(line, copies)(c, frame)).map(round);
      await onlyWarning(
        warningsOf(line, predict),
        "copied-input-frames",
        new RegExp(`--input-frames ${copies}$`),
      );
      assert.deepEqual(await warningsOf(line, predict, { inputFrames: copies }), []);
    }
  }
});

Deno.test("a user's truth has the error that was put into it", async () => {
  const errorOf = (truth) => {
    const read = async (c, frame) => ({ truth: await truth.read(c, frame), prediction: undefined });
    return ownErrorOf(line.systemOf(0), { cases: 5, steps: 10, read }, { engine: "wasm", threads: 1 });
  };
  assertAtMost((await errorOf(line)).mse, 1e-9);
  const { cases, mse, validTime } = await errorOf(
    changed(line, (u, _, frame) => frame ? u.map((v) => v + 0.02) : u),
  );
  assertNear(mse, 4e-4, 1e-6);
  assert.deepEqual([cases, validTime], [4, 10 * 0.005]);
});
