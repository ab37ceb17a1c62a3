// Damaged files must be read or refused, and never crash a parser. FAIRSTEP_FUZZ sets the trials for each file.
import { Buffer } from "node:buffer";
import { dirname, join } from "node:path";
import { openStates, openTrajectories } from "../../runtime/formats/data_file.ts";
import { readSafetensors } from "../../runtime/formats/safetensors.ts";
import { readWhole } from "../../runtime/formats/stored_array.ts";
import { readTorchCheckpoint } from "../../runtime/formats/torch_checkpoint.ts";
import { chunkCoding } from "../../runtime/formats/zarr/codecs.ts";
import { Unreadable } from "../../runtime/formats/unreadable.ts";
import { parseZip } from "../../runtime/formats/zip.ts";
import { Bytes } from "../../runtime/formats/bytes.ts";
import { product, range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { Random } from "../../runtime/support/random.ts";
import { assert } from "../assert.ts";
import { withContainer, withFolder } from "./listing.ts";
import { readNpz } from "../read_arrays.ts";
import { contents, fixture, FIXTURE_VALUES, LINE, PLANE, withFile } from "./waves.ts";

const TRIALS = Number(Deno.env.get("FAIRSTEP_FUZZ") ?? 200);
const WORDS = [
  "\xff\xff\xff\xff",
  "\xff\xff\xff\x7f",
  "\0\0\0\0",
  "99999999",
  "-1",
  "1e999",
  '"',
  ",",
  "\n",
  "null",
];

function mutated(original: Uint8Array, random: Random) {
  let bytes = Buffer.from(original);
  for (let changes = 1 + random.below(3); changes > 0; changes--) {
    // Headers are at the start, and a zip's directory is at the end.
    const near = Math.floor(bytes.length * random.uniform() ** 3), word = WORDS[random.below(WORDS.length)];
    const at = [near, Math.max(bytes.length - 1 - near, 0), random.below(bytes.length)][random.below(3)];
    const before = bytes.subarray(0, at), kind = random.below(8);
    if (kind < 2) bytes[at] ^= 1 << random.below(8);
    else if (kind < 4) bytes[at] = random.below(256);
    else if (kind < 6) bytes.write(word, at, "latin1");
    else if (kind < 7) bytes = Buffer.concat([before, Buffer.from(word, "latin1"), bytes.subarray(at)]);
    else bytes = Buffer.concat([before, bytes.subarray(at + 1 + random.below(bytes.length))]);
  }
  return bytes;
}

/** Throws at anything but a cause and a remedy in one line. */
function isRefusal(error: unknown, trial: number) {
  if (!(error instanceof InputError)) throw new Error(`Trial ${trial} crashed`, { cause: error });
  assert.match(error.message, /^Cannot read "[^"]+": \P{Cc}+\. \P{Cc}+$/u);
  return true;
}

function fuzz<T>(
  name: string,
  original: Uint8Array,
  read: (path: string) => Promise<T>,
  check?: (read: T) => void,
) {
  Deno.test(`damage to ${name} is read or refused in one line`, () =>
    withFile(original, async (path) => {
      await read(path);
      let refusals = 0;
      for (const trial of range(TRIALS)) {
        Deno.writeFileSync(path, mutated(original, new Random(trial, name)));
        await read(path).then(check, (error) => refusals += Number(isRefusal(error, trial)));
      }
      assert.ok(refusals > TRIALS / 10, `only ${refusals} refusals`);
    }));
}

const saved = (name: string) => Deno.readFileSync(fixture(name));
const trajectories = (path: string) => contents(openTrajectories(path, LINE));

for (const name of ["clean.npy", "fortran.npy", "plain.mat", "big-endian.mat"]) {
  fuzz(name, saved(name), trajectories);
}
// These have checksums, so whatever is read must be right.
for (const name of ["stored.npz", "zip64.npz", "compressed.mat", "struct.mat"]) {
  fuzz(name, saved(name), trajectories, ({ values }) => assert.deepEqual(values, FIXTURE_VALUES));
}
fuzz("types.npz", saved("types.npz"), (path) => contents(openStates(path, LINE, { variable: "big_g" })));
fuzz("a whole archive", saved("stored.npz"), readNpz);
fuzz("tensors.safetensors", saved("tensors.safetensors"), readSafetensors);
for (const name of ["legacy.pth", "zip.pth"]) fuzz(name, saved(name), readTorchCheckpoint);

const rows = range(10).map((row) => FIXTURE_VALUES.slice(16 * row, 16 * row + 16).map((value) => value / 8));
const titled = `Waves\nt,${range(16).map((i) => `u${i}`)}\n${rows.map((row, i) => `${i},${row}`).join("\n")}`;
const german = `\ufeff${rows.map((row) => row.join(";").replaceAll(".", ",")).join("\r\n")}`;
const grids = range(32).map((row) => rows[row % 10].join(" ")).join("\n");
fuzz("a table with a header", Buffer.from(titled), trajectories);
fuzz("a table in UTF-16", Buffer.from(german, "utf16le"), trajectories);
fuzz("a table of grids", Buffer.from(grids), (path) => contents(openStates(path, PLANE)));

const points = rows.flatMap((row, time) => row.map((value, x) => `${time / 10},${x / 4},${value}`));
fuzz("a row for each point", Buffer.from(["# t,x,u", ...points].join("\n")), trajectories);

/** A damaged shape may be large and yet valid, since a chunk that is absent or a stride of 0 needs no bytes. */
const everyArray = (path: string) =>
  withContainer(path, async ({ variables }) => {
    for (const { shape, open } of variables) {
      const array = await open();
      if (product(shape) < 2 ** 16) readWhole(array);
    }
  });

for (const name of ["scipy.nc", "records.nc", "version5.nc", "data.safetensors", "legacy.pt", "numpy.pt"]) {
  fuzz(name, saved(`containers/${name}`), everyArray);
}
fuzz("stated-classic.nc", saved("containers/stated-classic.nc"), everyArray);
fuzz("dictionary.pt", saved("containers/dictionary.pt"), everyArray);

/** Damages one file of a store at a time, since the archive's own checksums would otherwise catch everything. */
for (const name of ["stated2.zarr.zip", "stated3.zarr.zip", "codecs3.zarr.zip"]) {
  Deno.test(`damage to a file of ${name} is read or refused in one line`, () =>
    withFolder(async (folder) => {
      const files = parseZip(Bytes.of(saved(`containers/${name}`))).filter((entry) =>
        !entry.name.endsWith("/")
      )
        .map((entry) => ({
          path: join(folder, entry.name.replace(/^\d\.zarr\//, "")),
          bytes: entry.openSmall(),
        }));
      for (const { path, bytes } of files) {
        Deno.mkdirSync(dirname(path), { recursive: true });
        Deno.writeFileSync(path, bytes.read(0, bytes.size));
      }
      await everyArray(folder);
      let refusals = 0;
      for (const trial of range(TRIALS / 2)) {
        const random = new Random(trial, name), { path } = files[random.below(files.length)];
        const original = Deno.readFileSync(path);
        Deno.writeFileSync(path, mutated(original, random));
        await everyArray(folder).catch((error) => refusals += Number(isRefusal(error, trial)));
        Deno.writeFileSync(path, original);
      }
      assert.ok(refusals > TRIALS / 20, `only ${refusals} refusals`);
    }));
}

Deno.test("a damaged Blosc or LZ4 chunk is refused, or stays within its size", () => {
  const chunks = parseZip(Bytes.of(saved("containers/codecs2.zarr.zip")));
  for (
    const [array, codec] of [["lz41", "blosc"], ["blosclz0", "blosc"], ["blocks", "blosc"], ["lz4", "lz4"]]
  ) {
    const packed = chunks.find(({ name }) => name === `${array}/0.0.0`)!.openSmall();
    const { decode } = chunkCoding([{ name: codec, settings: {} }], 3);
    let refusals = 0;
    for (const trial of range(TRIALS)) {
      try {
        assert.ok(
          decode(mutated(packed.read(0, packed.size), new Random(trial, array)), 32_800).length < 41_000,
        );
      } catch (error) {
        if (!(error instanceof Unreadable)) throw error;
        refusals++;
      }
    }
    assert.ok(refusals > TRIALS / 10, `only ${refusals} refusals`);
  }
});
