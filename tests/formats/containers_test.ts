// The fixtures here were written by make_container_fixtures.py.
import { Buffer } from "node:buffer";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { zstdCompressSync } from "node:zlib";
import { openTrajectories } from "../../runtime/formats/data_file.ts";
import { gather, readBox, stridesOf } from "../../runtime/formats/stored_array.ts";
import { bytesOf, product, range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { assert } from "../assert.ts";
import { namesIn, variableIn, withContainer, withFolder } from "./listing.ts";
import { contents, fixture, FIXTURE_VALUES, LINE, refused, withFile } from "./waves.ts";
import { FORMATS, NAMING_FORMATS, write, zip } from "./writers.ts";

const saved = (name: string) => fixture(`containers/${name}`);
const RAMPS = range(4 * 50 * 41).map((i) => (i % 1500) ** 2 % 251 * Number(i % 700 < 400) + 2);
const SECOND_CASE_MISSING = FIXTURE_VALUES.map((value, i) => i < 80 ? value : NaN);
const XARRAY_FILES = ["xarray.nc", "scipy.nc", "xarray2.zarr", "xarray3.zarr"];
const STATED_FILES = ["stated.nc", "stated-classic.nc", "stated2.zarr.zip", "stated3.zarr.zip"];

Deno.test("every format gives the same trajectories, length, Δt and ν", async () => {
  const tensors = ["dictionary.pt", "legacy.pt", "numpy.pt", "numpy5.pt", "data.safetensors"];
  for (const name of [...XARRAY_FILES, "xarray3.zarr/u", "records.nc", ...tensors]) {
    const { values, parameters: [{ length, dt, nu }] } = await contents(openTrajectories(saved(name), LINE));
    assert.deepEqual([values, length, dt, nu], [FIXTURE_VALUES, 4, 0.01, 0.02], name);
  }
  assert.deepEqual((await contents(openTrajectories(saved("tensor.pt"), LINE))).values, FIXTURE_VALUES);
});

Deno.test("xarray's dimensions, coordinates and units come through in NetCDF and Zarr", async () => {
  for (const path of XARRAY_FILES.map(saved)) {
    const { dimensions, attributes, notes } = await variableIn(path, "u");
    const stated = [{ name: "sample" }, { name: "time", coordinates: "time" }, {
      name: "x",
      coordinates: "x",
    }];
    assert.deepEqual([dimensions, attributes?.get("units"), notes], [stated, "m/s", ""], path);
    assert.equal((await variableIn(path, "time")).attributes?.get("units"), "s");
    assert.deepEqual((await namesIn(path)).sort(), ["@nu", "time", "u", "x"]);
  }
  for (const path of STATED_FILES.map(saved)) {
    assert.deepEqual((await variableIn(path, "fields")).dimensions?.[0], {
      name: "variable",
      labels: ["v", "u"],
    }, path);
  }
});

Deno.test("h5py's labels, scales and attributes come through, and simulated time is preferred", async () => {
  const { dimensions, attributes } = await variableIn(saved("scales.h5"), "tasks/u");
  assert.deepEqual(dimensions, [
    { name: "t", coordinates: "scales/sim_time_hash" },
    { name: "x", coordinates: "scales/x_hash" },
  ]);
  assert.deepEqual([attributes?.get("constant"), attributes?.get("names")], [[0, 1], ["a", "é"]]);
  const group = await withContainer(saved("scales.h5"), ({ groups }) => groups.get("tasks/"));
  assert.deepEqual(group, new Map<string, unknown>([["kind", "grid"], ["varying", 1]]));
});

Deno.test("packed values are unpacked, and fill values are missing", async () => {
  for (const path of STATED_FILES.map(saved)) {
    assert.deepEqual((await variableIn(path, "packed")).values, FIXTURE_VALUES, path);
    for (const name of ["packed_gap", "filled", "marked"]) {
      assert.deepEqual(
        (await variableIn(path, name)).values,
        FIXTURE_VALUES.with(37, NaN),
        `${path} ${name}`,
      );
    }
  }
  assert.match((await variableIn(saved("stated.nc"), "filled")).notes, /-9999 is missing/);
});

Deno.test("values that were never written are missing, and where they are zeros a note says so", async () => {
  const unfinished = {
    "unfinished.nc": "u",
    "unfinished-classic.nc": "u",
    "scales.h5": "unfinished",
    "filters.h5": "unfinished",
    "codecs3.zarr.zip": "unfinished/marked",
  };
  for (const [file, name] of Object.entries(unfinished)) {
    assert.deepEqual((await variableIn(saved(file), name)).values, SECOND_CASE_MISSING, file);
  }
  const { values, notes } = await variableIn(saved("codecs3.zarr.zip"), "unfinished/zeros");
  assert.deepEqual(values, SECOND_CASE_MISSING.map((value) => value || 0));
  assert.match(notes, /never written, and are read as 0/);
});

Deno.test("a valid range is kept to, and packing that makes no sense is refused", () =>
  withFile("", async (path) => {
    const read = async (attributes: Record<string, number | string>) => {
      await write("netcdf", path, { u: { shape: [3], data: Float32Array.of(-99.9, 0, 2), attributes } });
      return (await variableIn(path, "u")).values;
    };
    assert.deepEqual(await read({ valid_min: 0, valid_max: 1 }), [NaN, 0, NaN]);
    assert.deepEqual(await read({ missing_value: "-99.9", add_offset: 1 }), [NaN, 1, 3]);
    await refused(read({ scale_factor: "half" }), /scale_factor of "u" is no number/);
    await refused(read({ scale_factor: 0 }), /Save it unpacked/);
    await refused(read({ _Unsigned: "true" }), /unsigned integers as signed/);
  }));

Deno.test("any box of a Zarr array is right under every codec", async () => {
  const random = new Random(0, "boxes");
  for (const [file, count] of [["codecs2.zarr.zip", 23], ["codecs3.zarr.zip", 7]] as const) {
    await withContainer(saved(file), async ({ variables }) => {
      const arrays = variables.filter(({ name }) => !name.includes("/"));
      assert.equal(arrays.length, count);
      for (const { name, shape, open } of arrays) {
        const array = await open();
        assert.deepEqual([...array.read([0, 0, 0], shape)], RAMPS, name);
        const start = shape.map((size) => random.below(size));
        const count = shape.map((size, axis) => 1 + random.below(size - start[axis]));
        const expected = new Float64Array(product(count)), strides = stridesOf(shape);
        gather(
          RAMPS,
          { offset: start[0] * strides[0] + start[1] * strides[1] + start[2], count, strides },
          expected,
        );
        assert.deepEqual([...readBox(array, start, count).values], [...expected], name);
      }
    });
  }
  for (const codec of ["lzma", "delta"]) {
    await refused(variableIn(saved("codecs2.zarr.zip"), `refused/${codec}`), new RegExp(`codec "${codec}"`));
  }
});

Deno.test("HDF5's plug-in filters are read, or refused by name", async () => {
  for (const name of ["LZF", "Blosc", "Blosc2", "Zstd", "LZ4", "BZip2", "Bitshuffle"]) {
    assert.deepEqual((await variableIn(saved("filters.h5"), name)).values, FIXTURE_VALUES, name);
  }
  await refused(variableIn(saved("filters.h5"), "refused/ZFP"), /filter that is not read. Save it with gzip/);
});

Deno.test("NetCDF's version 5 is read, with the unpadded records of a lone variable", async () => {
  const { shape, values } = await variableIn(saved("version5.nc"), "u");
  assert.deepEqual([shape, values], [[5, 15], FIXTURE_VALUES.slice(0, 80).filter((_, i) => i % 16 < 15)]);
});

Deno.test("an expanded tensor is read, and masks and text are no arrays", async () => {
  const state = FIXTURE_VALUES.slice(0, 16);
  assert.deepEqual((await variableIn(saved("expanded.pt"), "")).values, [...state, ...state, ...state]);
  assert.deepEqual(await namesIn(saved("dictionary.pt")), ["u", "x", "t", "nu"]);
});

Deno.test("a long NumPy array in a PyTorch file is decoded from its text piece by piece", async () => {
  const values = Float64Array.from(range(150_000), (i) => Math.sin(i));
  const sized = (
    code: string,
    text: Uint8Array,
  ) => [Buffer.from(code), bytesOf(Uint32Array.of(text.length)), text];
  const pickle = Buffer.concat([
    Buffer.from("\x80\x02cnumpy._core.multiarray\n_reconstruct\n)R(K\x01J", "latin1"),
    bytesOf(Uint32Array.of(values.length)),
    Buffer.from("\x85cnumpy\ndtype\nU\x02f8\x85RK\x03U\x01<\x86b\x89c_codecs\nencode\n", "latin1"),
    ...sized("X", Buffer.from(Buffer.from(values.buffer).toString("latin1"), "utf8")),
    Buffer.from("\x85Rtb.", "latin1"),
  ]);
  const read = await withFile(zip({ "archive/data.pkl": pickle }), (path) => variableIn(path, ""));
  assert.ok(read.values.length === values.length && read.values.every((value, i) => value === values[i]));
});

Deno.test("an imaginary part is noise up to 1e-4 of the whole field, also where the field is near zero", async () => {
  const read = (noise: number) => {
    const pairs = Float64Array.from(range(128), (i) => i % 2 ? noise : 3 * Math.sin(Math.PI * i / 64));
    const header = "{'descr': '<c16', 'fortran_order': False, 'shape': (64,)}\n";
    const npy = Buffer.concat([
      Buffer.from(`\x93NUMPY\x01\0${String.fromCharCode(header.length)}\0${header}`, "latin1"),
      bytesOf(pairs),
    ]);
    return withFile(
      npy,
      (path) =>
        withContainer(
          path,
          async ({ variables }, notes) => [...(await variables[0].open()).read([0], [1]), notes.length],
        ),
    );
  };
  for (const noise of [1e-9, 1e-6, 2e-4]) assert.deepEqual(await read(noise), [0, 1]);
  await refused(read(1e-3), /imaginary part of 0.0010 beside a real part of 3.0/);
});

Deno.test("a truncated file of these formats is refused as truncated", async () => {
  for (
    const name of ["scipy.nc", "records.nc", "tensor.pt", "legacy.pt", "data.safetensors", "stated2.zarr.zip"]
  ) {
    await refused(withFile(Deno.readFileSync(saved(name)).subarray(0, -20), namesIn), /truncated/);
  }
});

Deno.test("a Zarr store that is damaged, or claims too much, is refused before anything is allocated", () =>
  withFolder(async (folder) => {
    cpSync(saved("xarray3.zarr"), folder, { recursive: true });
    const [described, chunk] = [join(folder, "u/zarr.json"), join(folder, "u/c/0/0/0")];
    const metadata = JSON.parse(Deno.readTextFileSync(described)), read = () => variableIn(folder, "u");
    Deno.writeFileSync(chunk, Deno.readFileSync(chunk).subarray(0, -5));
    await refused(read(), /chunk at \[0, 0, 0\].*damaged/);
    Deno.writeFileSync(chunk, zstdCompressSync(new Uint8Array(2 ** 24)));
    await refused(read(), /does not decode as zstd/);
    const claiming = (changes: object) => {
      Deno.writeTextFileSync(described, JSON.stringify({ ...metadata, ...changes }));
      return read();
    };
    await refused(claiming({ shape: [1e6, 1e6, 16] }), /the limit is 68,719,476,736/);
    const chunk_grid = { name: "regular", configuration: { chunk_shape: [1e4, 1e4, 16] } };
    await refused(claiming({ chunk_grid }), /bytes in one chunk, and the limit is/);
    Deno.writeTextFileSync(described, "{");
    await refused(read(), /"u\/zarr.json" is not a JSON object/);
  }));

Deno.test("what the tests' own writers write comes back", async () => {
  const u = { shape: [2, 5, 16], data: Float32Array.from(FIXTURE_VALUES), dimensions: ["case", "t", "x"] };
  const x = {
    shape: [16],
    data: Float64Array.from(range(16)),
    dimensions: ["x"],
    attributes: { units: "m" },
  };
  for (const format of FORMATS) {
    await withFolder(async (folder) => {
      const path = join(folder, "data");
      await write(format, path, { u, x, dt: { shape: [], data: Float64Array.of(0.1) } }, { nu: 0.02 });
      const { values, dimensions } = await variableIn(path, "u");
      assert.deepEqual([values, (await variableIn(path, "dt")).values], [FIXTURE_VALUES, [0.1]], format);
      if (!NAMING_FORMATS.some((one) => one === format)) return;
      assert.deepEqual(
        dimensions,
        [{ name: "case" }, { name: "t" }, { name: "x", coordinates: "x" }],
        format,
      );
      assert.deepEqual((await variableIn(path, "@nu")).values, [0.02], format);
    });
  }
});
