// The files of make_layout_fixtures.py, which each package wrote itself, and the JSON files that describe an array.
import { join } from "node:path";
import { openStates, openTrajectories } from "../../runtime/formats/data_file.ts";
import { writeNpy } from "../../runtime/formats/npy.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert, assertNear } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { arrayOf, contents, fixture, LINE, PLANE, refused, wave } from "./waves.ts";

const read = (name, expected, options?) =>
  contents(openTrajectories(fixture(`layouts/${name}`), expected, options));

function stored(cases, frames, fields, points, dims) {
  const sizes = { case: cases, time: frames, field: fields, y: points ** (dims - 1), x: points };
  return [...arrayOf(sizes, (at) => Math.round(wave(points)(at))).data];
}

Deno.test("The Well's vector field is read with x first, and its constant field is passed over", async () => {
  const { values, parameters, notes } = await read("well.hdf5", PLANE);
  assert.deepEqual(values, stored(2, 10, 2, 32, 2));
  assertNear(parameters[0].dt, 1 / 9, 1e-7);
  // Its grid runs from 0 to 1, though the last point is not the first again.
  assertNear(parameters[0].length, 32 / 31, 1e-7);
  assert.match(notes, /spans 1, .* give --length 1$/m);
  await refused(read("well.hdf5", LINE), /2 axes of space, and the system has 1/);
});

Deno.test("PDEBench's cases from several devices are joined in order", async () => {
  const { values, parameters } = await read("pdebench_devices.hdf5", LINE);
  assert.deepEqual(values, stored(6, 3, 1, 16, 1));
  assert.deepEqual([parameters[5].length, parameters[5].dt], [2, 0.01]);
  assertNear(parameters[5].nu, 0.1 / Math.PI, 1e-15);
  const across = await read("pdebench_devices.hdf5", LINE, { cases: { first: 2, end: 4 } });
  assert.deepEqual(across.values, values.slice(2 * 48, 4 * 48));
});

Deno.test("PDEBench's Vx and Vy are found beside its density and pressure", async () => {
  const { values, parameters } = await read("pdebench_fields.hdf5", PLANE);
  assert.deepEqual([values, parameters[0]], [stored(2, 3, 2, 16, 2), { length: 2, dt: 0.01 }]);
});

Deno.test("PDEBench's groups are cases, and one of them can still be named", async () => {
  const all = await read("pdebench_groups.h5", PLANE);
  assert.deepEqual([all.sizes, all.parameters[1]], [[2, 3, 12], { length: 2, dt: 0.25 }]);
  for (const axes of [undefined, "time,x,y,field"]) {
    const second = await read("pdebench_groups.h5", PLANE, { variable: "0001/data", axes });
    assert.deepEqual(second.values, all.values.slice(all.values.length / 2));
  }
});

Deno.test("Dedalus's velocity on (x, z) is the state that it was given, and coefficients are refused", async () => {
  const { values, parameters } = await contents(openStates(fixture("layouts/dedalus_plane.h5"), PLANE));
  const given = ({ field, x, y }) =>
    0.5 * Math.sin(Math.PI * x / 8 + field) + 0.3 * Math.cos(Math.PI * y / 8);
  arrayOf({ field: 2, y: 16, x: 16 }, given).data.forEach((value, i) => assertNear(values[i], value, 1e-14));
  assert.deepEqual(parameters, [{ length: 2, dt: 0.02 }]);
  await refused(read("dedalus_plane.h5", PLANE, { variable: "coefficients" }), /holds coefficients/);
});

Deno.test("the files in a Dedalus handler's folder are one run", async () => {
  const whole = await read("dedalus_line", LINE);
  assert.deepEqual([whole.sizes, whole.parameters], [[1, 6, 32], [{ length: 2, dt: 0.02 }]]);
  assert.deepEqual((await read("dedalus_line/x_s2.h5", LINE)).values, whole.values.slice(3 * 32));
});

Deno.test("xarray's labelled fields, fields in two orders and units of time are followed", async () => {
  for (const [name, dt] of [["xarray_labelled.nc", 0.02], ["xarray_two_orders.nc", 6 * 3600]]) {
    const { values, parameters } = await read(name, PLANE);
    assert.deepEqual([values, parameters[0]], [stored(2, 3, 2, 16, 2), { length: 4, dt }], name);
  }
});

/** Reads a clean array called `name`, with `json` beside it as `jsonName`. */
async function besideJson(name, jsonName, json, expected = { ...LINE, name: "ks" }) {
  let result;
  await inFolder(async (folder) => {
    const space = expected.dims === 2 ? { y: 16, x: 16 } : { x: 16 };
    await writeNpy(
      join(folder, name),
      arrayOf({ case: 2, time: 3, field: expected.dims, ...space }, wave(16)),
    );
    await Deno.writeTextFile(join(folder, jsonName), typeof json === "string" ? json : JSON.stringify(json));
    const { parameters, notes } = await contents(openTrajectories(join(folder, name), expected));
    result = { parameters: parameters[0], notes };
  });
  return result;
}

Deno.test("cases.json is used only for the files, the system and the grid that it describes", async () => {
  const about = { format: "fairstep-cases/1", system: "ks", points: 16, length: 60, dt: 0.5 };
  assert.deepEqual((await besideJson("truth.npy", "cases.json", about)).parameters, { length: 60, dt: 0.5 });
  const unused = [
    ["mine.npy", about, /describes initial.npy and truth.npy/],
    ["truth.npy", { ...about, system: "kdv" }, /is for the system "kdv"/],
    ["truth.npy", { ...about, points: 96 }, /does not describe an array of \[2, 3, 1, 16\]/],
    ["truth.npy", '{"format": ', /no readable JSON/],
    ["truth.npy", { format: "another" }, /^$/],
  ];
  for (const [name, json, message] of unused) {
    const { parameters, notes } = await besideJson(name, "cases.json", json);
    assert.deepEqual(parameters, {});
    assert.match(notes, message);
  }
});

Deno.test("APEBench's difficulty scenario is on a spacing of 1, and its conservative form draws a warning", async () => {
  const info = { num_spatial_dims: 2, num_points: 16, gammas: [0, 0, 1.5, 0, 0], conservative: true };
  const { parameters, notes } = await besideJson("run_train.npy", "run.json", { info }, PLANE);
  assert.deepEqual(parameters, { length: 16, dt: 1, nu: 0.375 });
  assert.match(notes, /is not u·∇u in 2D/);
});

Deno.test("APEBench's named pattern of Gray-Scott gives the feed and kill rates", async () => {
  const { parameters } = await read("apebench_phy_gs_type_test.npy", builtInSystem("gray-scott"));
  assert.deepEqual(parameters[0], { length: 2.5, dt: 0.5, Du: 2e-5, Dv: 1e-5, f: 0.024, k: 0.056 });
});

Deno.test("cases.json gives a rectangle's second length and the equation's own parameters", async () => {
  const about = {
    format: "fairstep-cases/1",
    system: "flow",
    points: 16,
    length: 1,
    lengthY: 3,
    dt: 2,
    drag: 0,
  };
  const expected = { ...PLANE, name: "flow", constants: { drag: 0.1 } };
  const { parameters } = await besideJson("truth.npy", "cases.json", about, expected);
  assert.deepEqual(parameters, { length: 1, lengthY: 3, dt: 2, drag: 0 });
});
