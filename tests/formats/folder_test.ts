import { join } from "node:path";
import { openTrajectories } from "../../runtime/formats/data_file.ts";
import { writeNpy } from "../../runtime/formats/npy.ts";
import { range } from "../../runtime/support/arrays.ts";
import { assert } from "../assert.ts";
import { namesIn, variableIn, withFolder } from "./listing.ts";
import { arrayOf, contents, LINE, refused, wave } from "./waves.ts";
import { FORMATS, write } from "./writers.ts";

const CASES = 12;
const ALL = [...arrayOf({ case: CASES, time: 5, x: 16 }, wave(16)).data];
const caseOf = (index: number, field = 0) =>
  arrayOf({ time: 5, x: 16 }, (at) => wave(16)({ ...at, case: index, field }));
const vector = (name: string, values: number[]) => ({
  shape: [values.length],
  data: Float64Array.from(values),
  dimensions: [name],
});
const X = vector("x", range(16).map((i) => i / 4));
const T = vector("t", range(5).map((i) => i / 10));
const read = (folder: string, expected = LINE) => contents(openTrajectories(folder, expected));

async function writeCases(folder: string, nameOf = (index: number) => `case_${index}.npy`) {
  for (const index of range(CASES)) await writeNpy(join(folder, nameOf(index)), caseOf(index));
}

Deno.test("a folder's cases come in the order of their numbers, and other files are passed over", () =>
  withFolder(async (folder) => {
    await writeCases(folder);
    for (const name of ["README.txt", ".DS_Store", "._case_0.npy", "plot.png"]) {
      Deno.writeTextFileSync(join(folder, name), "words");
    }
    const { values, notes } = await read(folder);
    assert.deepEqual(values, ALL);
    assert.match(notes, /12 files from "case_0.npy" to "case_11.npy" as one case/);
    await writeNpy(join(folder, "x.npy"), X);
    await write("npz", join(folder, "times.npz"), { t: T });
    const withGrid = await read(folder);
    assert.deepEqual([withGrid.values, withGrid.parameters[0].length, withGrid.parameters[0].dt], [
      ALL,
      4,
      0.1,
    ]);
  }));

Deno.test("cases may have names, decimal numbers or a folder each", async () => {
  const namings = [(i: number) => `${"abcdefghijkl"[i]}_wave.npy`, (i: number) => `nu${(i + 1) / 8}.npy`];
  for (const nameOf of [...namings, (i: number) => `run${i}/u.npy`]) {
    await withFolder(async (folder) => {
      if (!namings.includes(nameOf)) {
        for (const i of range(CASES)) Deno.mkdirSync(join(folder, `run${i}`));
      }
      await writeCases(folder, nameOf);
      assert.deepEqual((await read(folder)).values, ALL, nameOf(0));
    });
  }
});

Deno.test("in any format, what all files share stays as it is, and the rest gets an axis of cases", async () => {
  const extensions = { hdf5: "h5", netcdf: "nc", zarr2: "zarr", zarr3: "zarr", torch: "pt" } as Record<
    string,
    string
  >;
  for (const format of FORMATS) {
    await withFolder(async (folder) => {
      for (const index of range(3)) {
        const arrays = { u: caseOf(index), x: X, nu: { shape: [], data: Float64Array.of(index + 1) } };
        await write(format, join(folder, `${index}.${extensions[format] ?? format}`), arrays);
      }
      const { values, parameters } = await read(folder);
      assert.deepEqual(values, ALL.slice(0, 240), format);
      assert.deepEqual(parameters.map(({ length, nu }) => [length, nu]), [[4, 1], [4, 2], [4, 3]], format);
    });
  }
});

Deno.test("each field may have a series of its own", () =>
  withFolder(async (folder) => {
    for (const index of range(3)) {
      for (const field of [0, 1]) {
        await writeNpy(join(folder, `${"uv"[field]}_${index}.npy`), caseOf(index, field));
      }
    }
    const { values } = await read(folder, { ...LINE, fields: ["u", "v"] });
    assert.deepEqual(values, [...arrayOf({ case: 3, time: 5, field: 2, x: 16 }, wave(16)).data]);
  }));

Deno.test("files called like frames are one run, and a lost one is missed", () =>
  withFolder(async (folder) => {
    for (const time of range(5)) {
      Deno.writeTextFileSync(
        join(folder, `step_${50 * time}.txt`),
        ALL.slice(16 * time, 16 * time + 16).join("\n"),
      );
    }
    const { dimensions, values } = await variableIn(folder, "");
    assert.deepEqual([dimensions?.[0], values], [{ name: "time" }, ALL.slice(0, 80)]);
    Deno.removeSync(join(folder, "step_100.txt"));
    await refused(read(folder), /jump from "step_50.txt" to "step_150.txt"/);
  }));

Deno.test("files whose times follow on are one run", () =>
  withFolder(async (folder) => {
    for (const [set, times] of [[0, 1, 2], [3, 4]].entries()) {
      const u = arrayOf({ x: 16, time: times.length }, (at) => wave(16)({ ...at, time: times[at.time] }));
      const arrays = {
        u: { ...u, dimensions: ["x", "t"] },
        x: X,
        t: vector("t", times.map((time) => time / 10)),
      };
      await write("netcdf", join(folder, `snapshots_s${set + 1}.nc`), arrays);
    }
    const { values, parameters: [{ dt }] } = await read(folder);
    assert.deepEqual([values, dt], [ALL.slice(0, 80), 0.1]);
  }));

Deno.test("a file that differs from the others, or is damaged, is named", () =>
  withFolder(async (folder) => {
    await refused(read(folder), /folder without data files/);
    await writeCases(folder);
    await writeNpy(join(folder, "case_7.npy"), arrayOf({ time: 4, x: 16 }, wave(16)));
    await refused(read(folder), /\[5, 16\] in "case_0.npy", but \[4, 16\] in "case_7.npy"/);
    Deno.truncateSync(join(folder, "case_7.npy"), 200);
    await refused(read(folder), /in "case_7.npy", it is truncated/);
  }));

Deno.test("files that name their axes in different orders are not stacked", () =>
  withFolder(async (folder) => {
    for (const [index, dimensions] of [["x", "y"], ["y", "x"]].entries()) {
      await write("netcdf", join(folder, `${index}.nc`), {
        u: { ...arrayOf({ y: 8, x: 8 }, wave(8)), dimensions },
      });
    }
    await refused(variableIn(folder, "u"), /\["x" 8, "y" 8\] in "0.nc", but \["y" 8, "x" 8\]/);
  }));

Deno.test("a truth beside a prediction is not two cases", () =>
  withFolder(async (folder) => {
    for (const name of ["truth", "prediction"]) await writeNpy(join(folder, `${name}.npy`), caseOf(0));
    assert.deepEqual(await namesIn(folder), ["prediction", "truth"]);
  }));
