import { join } from "node:path";
import { defineCommand } from "../../cli/command.ts";
import { didYouMean } from "../../cli/flags/did_you_mean.ts";
import {
  choice,
  integer,
  positive,
  repeated,
  required,
  toggle,
  withDefault,
} from "../../cli/flags/flag_types.ts";
import { parseArguments } from "../../cli/flags/parse_arguments.ts";
import { checkOutputFile } from "../../cli/outputs/check_output.ts";
import { formatDuration } from "../../cli/outputs/progress.ts";
import { VERSION } from "../../runtime/support/version.ts";
import { assert } from "../assert.ts";
import { projectPath } from "../needs.ts";
import { inFolder, refuses, succeeds } from "./run_cli.ts";

const sample = defineCommand({
  description: "",
  arguments: { S: "a system" },
  flags: {
    steps: required(integer("how many steps", { max: 100 })),
    length: positive("", { pi: true }),
    engine: withDefault(choice(["native", "wasm"], ""), "native"),
    tag: repeated(integer("")),
    json: toggle(""),
  },
  examples: [],
  run: () => Promise.resolve(),
});
const parse = (line: string) => parseArguments("sample", sample, line.split(" ").filter(Boolean));

Deno.test("flags come in any order, with or without =", () => {
  assert.deepEqual(parse("--tag 2 --json ks --steps=1e2 --length 22pi --tag=3"), {
    args: ["ks"],
    flags: { steps: 100, length: 22 * Math.PI, engine: "native", tag: [2, 3], json: true },
  });
});

Deno.test("each wrong turn in the arguments names its cause and a remedy", () => {
  const turns: [string, RegExp][] = [
    ["--steps 1", /S is missing\. Add it: a system/],
    ["ks", /without --steps N\. Add it: how many steps/],
    ["ks ks --steps 1", /"ks" is one argument too many/],
    ["ks --step 1", /no flag --step\. Did you mean --steps\?/],
    ["ks -steps 1", /no flag -steps\. Did you mean --steps\?/],
    ["ks --steps 1 --constructor", /no flag --constructor/],
    ["ks --steps", /--steps has no value/],
    ["ks --steps --json", /--steps has no value/],
    ["ks --steps 1 --steps 2", /--steps 2 times/],
    ["ks --steps 1 --json=false", /--json takes no value/],
    ["ks --steps 1 --engine wsam", /Did you mean wasm\? Choose from native, wasm/],
    ...["0", "-3", "1.5", "101", "1e99", "ten", "0x10"].map((bad): [string, RegExp] => [
      `ks --steps ${bad}`,
      /not a whole number from 1 to 100/,
    ]),
    ...["0", "-1", "0,5", "NaN", "Infinity", "1e999", "-pi"].map((bad): [string, RegExp] => [
      `ks --steps 1 --length ${bad}`,
      /not a number from/,
    ]),
  ];
  for (const [line, message] of turns) {
    assert.throws(() => parse(line), { name: "InputError", message }, line);
  }
});

Deno.test("a suggestion is made only when a name is near", () => {
  assert.equal(didYouMean("PREDICT", ["solve", "predict"]), "Did you mean predict? ");
  assert.equal(didYouMean("pred", ["solve", "predict"]), "Did you mean predict? ");
  assert.equal(didYouMean("banana", ["solve", "predict"]), "");
});

Deno.test("durations round into the next unit", () => {
  assert.deepEqual([0.04, 9.96, 59.6, 125, 3599.7].map(formatDuration), [
    "0.0 s",
    "10 s",
    "1 min 0 s",
    "2 min 5 s",
    "1 h 0 min",
  ]);
});

Deno.test("an output is refused if it exists, is a folder, or lies under a file", () =>
  inFolder(async (folder) => {
    const file = join(folder, "kept.npy");
    await Deno.writeTextFile(file, "kept");
    assert.throws(() => checkOutputFile(file, false), /exists already.*--force/);
    assert.throws(() => checkOutputFile(folder, true), /it is a folder/);
    assert.throws(() => checkOutputFile(join(file, "a", "b.npy"), true), /kept.npy" is a file/);
    checkOutputFile(file, true);
    checkOutputFile(join(folder, "new", "u.npy"), false);
    assert.deepEqual([...Deno.readDirSync(folder)].map(({ name }) => name), ["kept.npy"]);
  }));

Deno.test("help goes to standard output, and a mistyped command exits with 2", async () => {
  assert.match((await succeeds(["--help"])).stdout, /Commands:[^]*Examples:/);
  assert.match(
    (await succeeds(["help", "solve"])).stdout,
    /Usage: fairstep solve S --initial FILE[^]*Examples:/,
  );
  await refuses([], /Usage: fairstep <command>/);
  await refuses(["slove"], /Did you mean solve\?/);
  await refuses(["toString"], /no such command/);
});

Deno.test("every file that states the version states the same one", async () => {
  const read = (name: string) => Deno.readTextFileSync(projectPath(name));
  assert.equal(JSON.parse(read("deno.json")).version, VERSION);
  assert.equal(JSON.parse(read("package.json")).version, VERSION);
  assert.equal(/^version: (.*)$/m.exec(read("CITATION.cff"))?.[1], VERSION);
  assert.equal((await succeeds(["--version"])).stdout, `fairstep ${VERSION}\n`);
});
