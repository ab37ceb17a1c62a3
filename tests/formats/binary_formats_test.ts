import { Buffer } from "node:buffer";
import { openStates, openTrajectories } from "../../runtime/formats/data_file.ts";
import { elementType } from "../../runtime/formats/element_types.ts";
import { fillNpy, writeNpy } from "../../runtime/formats/npy.ts";
import { readSafetensors, writeSafetensors } from "../../runtime/formats/safetensors.ts";
import { assert, assertNear } from "../assert.ts";
import { readNpy } from "../read_arrays.ts";
import { asTrajectories, contents, fixture, FIXTURE_VALUES, LINE, refused, withFile } from "./waves.ts";

async function readsAsClean(name: string, variable?: string) {
  const read = await contents(openTrajectories(fixture(name), LINE, { variable }));
  assert.deepEqual([read.sizes, read.values], [[2, 5, 16], FIXTURE_VALUES], `${name} ${variable}`);
  return read;
}

function bytesOf(name: string) {
  return Buffer.from(Deno.readFileSync(fixture(name)));
}

Deno.test("a clean .npy file is read without a note, in either order and any version", async () => {
  for (const name of ["clean.npy", "fortran.npy", "version3.npy"]) {
    assert.equal((await readsAsClean(name)).notes, "");
    assert.deepEqual([...(await readNpy(fixture(name))).data], FIXTURE_VALUES);
  }
});

Deno.test("every float, integer and real-valued complex type of NumPy is read in both byte orders", async () => {
  for (const code of "i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8 g c8 c16".split(" ")) {
    for (const order of ["little", "big"]) await readsAsClean("types.npz", `${order}_${code}`);
  }
  await refused(readsAsClean("types.npz", "complex"), /imaginary part of 0.50/);
});

Deno.test("a long double is read as binary128 where it is not x87's", () => {
  // 1.5, −0.1, 0 and infinity, as IEEE 754 encodes them.
  const words = ["3fff8", "bffb999999999999999999999999999a", "0", "7fff"];
  const bytes = new Uint8Array(Buffer.concat(words.map((word) => Buffer.from(word.padEnd(32, "0"), "hex"))));
  assert.deepEqual(Array.from(elementType("f16", false).decode(bytes)), [1.5, -0.1, 0, Infinity]);
});

Deno.test("coordinates and parameters beside the data are reported, and other content is passed over", async () => {
  const stated = { length: 4, dt: 0.01 };
  assert.deepEqual((await readsAsClean("stored.npz")).parameters[1], { ...stated, nu: 0.02 });
  for (const name of ["plain.mat", "compressed.mat", "v73.mat"]) {
    assert.deepEqual((await readsAsClean(name)).parameters[0], stated, name);
  }
  assert.deepEqual((await readsAsClean("struct.mat")).parameters[0], { dt: 0.01 });
  assert.deepEqual((await readsAsClean("types.h5", "/packed")).parameters[0], { dt: 0.25, nu: 0.02 });
  assert.match((await readsAsClean("v73.mat")).notes, /"usol"[^]*\[16, 5, 2\] as \[x, time, case\]/);
});

Deno.test("an archive with 64-bit sizes and offsets is read", async () => {
  await readsAsClean("zip64.npz");
});

Deno.test("a big-endian MATLAB file that stores doubles as bytes is read", async () => {
  await readsAsClean("big-endian.mat");
});

Deno.test("HDF5 types are read in both byte orders", async () => {
  for (const name of "little/f2 big/f4 big/f8 big/i2 little/i8 little/u1 little/c8 big/c16".split(" ")) {
    await readsAsClean("types.h5", name);
  }
});

Deno.test("HDF5 data that are elsewhere or endless are refused", async () => {
  for (const name of ["external", "virtual"]) await refused(readsAsClean("types.h5", name), /in other files/);
  await refused(readsAsClean("types.h5", "link"), /no array "link"/);
  await readsAsClean("types.h5", "lzf");
  await refused(readsAsClean("types.h5", "endless"), /the limit is 68,719,476,736/);
  await readsAsClean("types.h5", "packed");
});

Deno.test("PDEBench's viscosity is Nu/π, its points are cell centres, and its last time is spare", async () => {
  const { parameters: [{ length, dt, nu }], notes } = await readsAsClean("pdebench.hdf5");
  assert.deepEqual([length, dt], [1, 0.01]);
  assertNear(nu!, 0.1 / Math.PI, 1e-15);
  assert.match(notes, /PDEBench.*Nu\/π/);
});

Deno.test("PDEArena's length and Δt are given by case, and do not vary once one case is chosen", async () => {
  const all = await readsAsClean("pdearena.h5"), second = { length: 4.8, dt: 0.18 };
  assert.deepEqual([all.varying, all.parameters], [["length", "dt"], [{ length: 4, dt: 0.2 }, second]]);
  const one = await contents(
    openStates(fixture("pdearena.h5"), LINE, { cases: { first: 1, end: 2 }, frame: 4 }),
  );
  assert.deepEqual([one.varying, one.parameters, one.values], [[], [second], FIXTURE_VALUES.slice(-16)]);
});

Deno.test("a choice of arrays is refused with their names and the flag", async () => {
  const opening = openTrajectories(fixture("types.npz"), LINE, { flagPrefix: "truth-" });
  await refused(opening, /29 arrays .* "little_i1" \[2, 5, 1, 16\].* --truth-variable/);
  await refused(readsAsClean("stored.npz", "w"), /no array "w", only "u"/);
});

Deno.test("fields in arrays of their own are joined", async () => {
  const expected = { ...LINE, fields: ["u", "v"] }, variable = "big_f4,little_i8";
  const { values } = await contents(openTrajectories(fixture("types.npz"), expected, { variable }));
  const frames = Array.from({ length: 10 }, (_, i) => FIXTURE_VALUES.slice(16 * i, 16 * i + 16));
  assert.deepEqual(values, frames.flatMap((frame) => [...frame, ...frame]));
});

Deno.test("a truncated file of any format is refused as truncated", async () => {
  for (const name of ["clean.npy", "stored.npz", "plain.mat", "struct.mat", "v73.mat", "pdebench.hdf5"]) {
    await refused(asTrajectories(bytesOf(name).subarray(0, -20)), /truncated/);
  }
});

Deno.test("a flipped bit in an archive fails its checksum", async () => {
  const bytes = bytesOf("stored.npz");
  bytes[400] ^= 1;
  await refused(asTrajectories(bytes), /"u.npy" fails its checksum/);
});

Deno.test("a header that claims too much, or too little, is refused", async () => {
  const claiming = (shape: string) =>
    Buffer.from(
      bytesOf("clean.npy").toString("latin1").replace(/\(2, .*?\), \} {12}/, `(${shape}), }`.padEnd(28)),
      "latin1",
    );
  await refused(asTrajectories(claiming("999999, 999999, 1, 16")), /the limit is 68,719,476,736/);
  await refused(asTrajectories(claiming("999999, 99, 1, 16")), /truncated/);
  await refused(asTrajectories(claiming("1, 5, 1, 16")), /640 bytes follow/);
});

Deno.test("what is not data is refused with what it is", async () => {
  await refused(readsAsClean("objects.npy"), /pickled Python objects/);
  await refused(readsAsClean("absent.npy"), /no such file/);
  await refused(asTrajectories(""), /empty/);
  await refused(asTrajectories("version https://git-lfs.github.com/spec/v1\nsize 12\n"), /git lfs pull/);
  await refused(asTrajectories(Uint8Array.of(0x1f, 0x8b, 8)), /gzip/);
  await refused(asTrajectories(Uint8Array.of(1, 2, 3, 4)), /format is unknown/);
});

Deno.test("our .npy file has the bytes that NumPy writes, in whatever order it is filled", () =>
  withFile("", async (path) => {
    const shape = [2, 5, 1, 16], data = Float64Array.from(FIXTURE_VALUES);
    await writeNpy(path, { shape, data });
    assert.ok(bytesOf("clean.npy").equals(Deno.readFileSync(path)));
    await fillNpy(path, shape, "float64", (write) => {
      write(80, Float32Array.from(data.subarray(80)));
      write(0, data.subarray(0, 80));
    });
    await assert.rejects(fillNpy(path, shape, "float32", (write) => write(0, data.subarray(1))), RangeError);
    assert.ok(bytesOf("clean.npy").equals(Deno.readFileSync(path)));
  }));

Deno.test("safetensors files are read as the library wrote them, and survive being written again", () =>
  withFile("", async (path) => {
    const file = await readSafetensors(fixture("tensors.safetensors"));
    assert.deepEqual(file.metadata, { note: "ν" });
    for (const code of ["f2", "f4", "f8", "i8"]) {
      assert.deepEqual([file.tensors[code].shape, [...file.tensors[code].data]], [[2, 3], [
        0,
        1,
        2,
        3,
        4,
        5,
      ]]);
    }
    await writeSafetensors(path, file);
    assert.deepEqual(await readSafetensors(path), file);
    await refused(withFile(Deno.readFileSync(path).subarray(0, -1), readSafetensors), /truncated/);
    await refused(readSafetensors(fixture("zip.pth")), /not in the safetensors format/);
  }));
