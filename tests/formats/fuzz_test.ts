// Damaged files must be read or refused, and never crash a parser. FAIRSTEP_FUZZ sets the trials for each file.
import { Buffer } from "node:buffer";
import { openStates, openTrajectories } from "../../runtime/formats/data_file.ts";
import { readSafetensors } from "../../runtime/formats/safetensors.ts";
import { readTorchCheckpoint } from "../../runtime/formats/torch_checkpoint.ts";
import { range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { Random } from "../../runtime/support/random.ts";
import { assert } from "../assert.ts";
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
        await read(path).then(check, (error) => {
          if (!(error instanceof InputError)) throw new Error(`Trial ${trial} crashed`, { cause: error });
          assert.match(error.message, /^Cannot read "[^"]+": \P{Cc}+\. \P{Cc}+$/u);
          refusals++;
        });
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
