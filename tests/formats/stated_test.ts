// What a file states about its axes and parameters, under the names that people use.
import { join } from "node:path";
import { openStates, openTrajectories } from "../../runtime/formats/data_file.ts";
import { assert } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { arrayOf, contents, LINE, PLANE, refused, wave } from "./waves.ts";
import { write } from "./writers.ts";

const SIZES = { case: 2, time: 3, x: 16 };
const u = arrayOf(SIZES, wave(16));
const list = (...values: number[]) => ({ shape: [values.length], data: Float64Array.from(values) });
const steps = (count: number, step: number) => arrayOf({ x: count }, ({ x }) => x * step);

async function read(arrays, { expected = LINE, options = {}, open = openTrajectories } = {}) {
  let result;
  await inFolder(async (folder) => {
    await write("hdf5", join(folder, "data.h5"), arrays);
    result = await contents(open(join(folder, "data.h5"), expected, options));
  });
  return result;
}

Deno.test("names settle what the values would have guessed otherwise, and --axes overrules the names", async () => {
  const rows = arrayOf({ time: 20, x: 16 }, wave(16));
  const sizesAs = async (dimensions, axes?) =>
    (await read({ u: { ...rows, dimensions } }, { open: openStates, options: { axes } })).sizes;
  assert.deepEqual(await sizesAs(undefined), [1, 1, 16]);
  assert.deepEqual(await sizesAs(["num_samples", "z"]), [20, 1, 16]);
  assert.deepEqual(await sizesAs(["nx", "batch"]), [16, 1, 20]);
  assert.deepEqual(await sizesAs(["nx", "batch"], "case,x"), [20, 1, 16]);
  await refused(
    read({ u: { ...u, dimensions: ["channel", "t", "x"] } }),
    /\[channel 2, t 3, x 16\] does not fit/,
  );
});

Deno.test("a dimension that counts steps gives no Δt, and the times beside it do", async () => {
  const counted = {
    u: { ...u, dimensions: ["run", "step", "x"] },
    step: { ...steps(3, 10), dimensions: ["step"] },
  };
  assert.deepEqual((await read(counted)).parameters[0], {});
  assert.deepEqual((await read({ ...counted, time: steps(3, 0.5) })).parameters[0], { dt: 0.5 });
});

Deno.test("a time in any known unit is turned into seconds", async () => {
  for (
    const [units, dt] of [["ms", 0.003], ["µs", 3e-6], ["Minutes since 2020-01-01", 180], [
      "eddy turnovers",
      3,
    ]]
  ) {
    assert.equal((await read({ u, t: { ...steps(3, 3), attributes: { units } } })).parameters[0].dt, dt);
    assert.equal((await read({ u, dt: { ...list(3), attributes: { units } } })).parameters[0].dt, dt);
  }
});

Deno.test("coordinates with a row for each case give each its own length and Δt", async () => {
  const x = arrayOf({ case: 2, x: 16 }, (at) => (at.x - 8) * (at.case + 1));
  const t = arrayOf({ case: 2, time: 3 }, (at) => 50 * at.case + at.time / (at.case + 4));
  const { parameters } = await read({ u, x, t, "params/nu": list(0.1, 0.3) });
  assert.deepEqual(parameters, [{ length: 16, dt: 0.25, nu: 0.1 }, { length: 32, dt: 0.2, nu: 0.3 }]);
});

Deno.test("coordinates may have one entry more or fewer, and others draw a warning", async () => {
  const near = await read({ u, x: steps(17, 0.25), t: steps(2, 0.5) });
  assert.deepEqual(near.parameters[0], { length: 4, dt: 0.5 });
  const far = await read({ u, t: steps(31, 0.1) });
  assert.deepEqual(far.parameters[0], {});
  assert.match(far.notes, /"t" is not used: it has 31 entries/);
});

Deno.test("an uneven or falling grid is refused, also as a meshgrid, but a field called T is no time", async () => {
  const uneven = ({ x }) => Math.cos(Math.PI * (1 - x / 15));
  for (const X of [arrayOf({ x: 16 }, uneven), arrayOf({ time: 3, x: 16 }, uneven), steps(16, -1)]) {
    await refused(read({ u, X }), /"X" do not rise in equal steps/);
  }
  const steady = arrayOf({ time: 3, x: 16 }, ({ x }) => Math.sin(x));
  assert.deepEqual((await read({ u, T: steady })).parameters[0], {});
});

Deno.test("a meshgrid says whether x or y comes first", async () => {
  const right = [...arrayOf({ time: 3, field: 2, y: 16, x: 16 }, wave(16)).data];
  for (const space of [{ x: 16, y: 16 }, { y: 16, x: 16 }]) {
    const data = arrayOf({ ...space, field: 2, time: 3 }, wave(16));
    const { values } = await read({ data, X: arrayOf(space, ({ x }) => x) }, { expected: PLANE });
    assert.deepEqual(values, right);
  }
});

Deno.test("a rectangle is known by names, by coordinates, by the system's grid or by the clean shape", async () => {
  const value = (at) => wave(16)({ ...at, y: 2 * at.y });
  const clean = arrayOf({ case: 1, time: 9, field: 2, y: 8, x: 16 }, value);
  const data = arrayOf({ time: 9, x: 16, y: 8, field: 2 }, value);
  const ways = [
    [{ data: { ...data, dimensions: ["t", "x", "y", "c"] } }, PLANE, {}],
    [{ data, x: steps(16, 0.25), y: steps(8, 0.75) }, PLANE, { length: 4, lengthY: 6 }],
    [{ data, dx: list(0.25), dy: list(0.75) }, { ...PLANE, pointsY: 8 }, { length: 4, lengthY: 6 }],
    [{ clean, L: list(4, 6) }, PLANE, { length: 4, lengthY: 6 }],
  ];
  for (const [arrays, expected, parameters] of ways) {
    const found = await read(arrays, { expected });
    assert.deepEqual([found.values, found.parameters[0]], [[...clean.data], parameters]);
  }
  await refused(read({ data }, { expected: PLANE }), /name the axes with --axes/);
});

Deno.test("an equation's own parameters are found by name, and may be negative or differ by case", async () => {
  const expected = { ...LINE, constants: { f: 1, k: 1, drag: 1 } };
  const { parameters } = await read({ u, "scalars/F": list(-2), k: list(0, 3), other: list(5) }, {
    expected,
  });
  assert.deepEqual(parameters, [{ f: -2, k: 0 }, { f: -2, k: 3 }]);
});

Deno.test("a pressure beside the field is passed over, and what may be its prediction is not", async () => {
  assert.deepEqual((await read({ p: arrayOf(SIZES, () => 0), u })).values, [...u.data]);
  await refused(read({ u, u_pred: u }), /2 arrays could be the trajectories/);
});

Deno.test("numbered groups are cases in the order of their numbers, unless one lacks the array", async () => {
  const run = (index) => arrayOf({ time: 3, x: 16 }, (at) => wave(16)({ ...at, case: index }));
  const groups = { "run_10/u": run(1), "run_10/dt": list(2), "run_9/u": run(0), "run_9/dt": list(1) };
  const { values, parameters } = await read(groups);
  assert.deepEqual([values, parameters], [[...u.data], [{ dt: 1 }, { dt: 2 }]]);
  await refused(read({ ...groups, "run_11/dt": list(3) }), /2 arrays could be/);
});
