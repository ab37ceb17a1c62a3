import { readdirSync } from "node:fs";
import { join } from "node:path";
import { COMMANDS } from "../../cli/command_table.ts";
import { writeNpy } from "../../runtime/formats/npy.ts";
import { assert } from "../assert.ts";
import { projectPath } from "../needs.ts";
import { inFolder, refuses } from "./run_cli.ts";

const ROLL = "--initial u.npy --steps 1 --out new.npy";

/** MODEL is the bundled KS network, and RUN a finished run. `kept.txt` is the user's own file. */
const TURNS: [string, RegExp][] = [
  ["all --system kss", /no system has that name\. Use ks/],
  ["all --seeds 0", /whole number from 1/],
  ["all --system burgers2d --points 2048 --profile paper", /of memory.*Use fewer --points/],
  ["all --system ks --dt 1e6", /would take too long\. Check/],
  ["all --system ks --model broken.ts", /loading it failed.*Mend the module/],
  ["all --out kept.txt", /is a file\. Choose another place/],
  ["sweep ks --vary dt=0.1,0.2 --out kept.txt", /is a file\. Choose another place/],
  ["train ks --out kept.txt", /exists already.*--force/],
  ["train ks --updates -5 --out new.safetensors", /whole number from 1/],
  ["train burgers1d --from MODEL --calibrate 2 --out new.safetensors", /another system\. Name ks/],
  ["solve ks --initial u.npy --steps 1e9 --out new.npy --solver-dt 1", /without --scheme.*Add --scheme/],
  [`solve ks ${ROLL} --scheme crank-nicolson --solver-points 100000`, /too stiff.*Use fewer points/],
  [`solve burgers2d ${ROLL}`, /its shape is \[1, 1, 96\].*Check the system/],
  [`predict burgers1d ${ROLL} --model MODEL`, /another system\. Name ks/],
  [`predict ks ${ROLL} --model kept.txt`, /not in the safetensors format/],
  ["score ks --truth nowhere.npy --prediction u.npy", /no such file\. Check the path/],
  ["cases ks --out new --cases 1e6 --steps 1e9", /the disk has.*Use fewer/],
  ["systems kolmogorov", /one argument too many\. See/],
  ["speed --seconds 0", /not a number from/],
  ["report kept.txt", /not JSON.*Name a folder/],
  ["report RUN --out kept.txt/below", /is a file\. Choose another place/],
  ["compare RUN .", /no such file\. Name a folder/],
  ["nightly --history kept.txt", /is a file\. Choose another place/],
  ["import ks kept.txt --out new.safetensors", /not a PyTorch checkpoint\. Name a file/],
  ["export burgers1d --model MODEL --out new.onnx", /another system\. Name ks/],
  ["doctor --engine cuda", /no such choice\. Choose from/],
  ["hardware --out kept.txt", /exists already.*--force/],
  ["setup-tensorflow --cdua", /Did you mean --cuda\?/],
  ...Deno.build.os === "linux" ? [["all --out /proc/run", /Choose another place/]] : [],
];

Deno.test("a wrong turn in any command ends with its remedy, and changes no file", () =>
  inFolder(async (cwd) => {
    assert.deepEqual([...new Set(TURNS.map(([line]) => line.split(" ")[0]))], Object.keys(COMMANDS));
    await writeNpy(join(cwd, "u.npy"), {
      shape: [1, 1, 96],
      data: new Float64Array(96).map((_, i) => Math.sin(i)),
    });
    await Deno.writeTextFile(join(cwd, "kept.txt"), "the user's own notes");
    await Deno.writeTextFile(join(cwd, "broken.ts"), "export default {");
    const paths = { MODEL: projectPath("models/ks.safetensors"), RUN: projectPath("tests/releases/0.1.0") };
    for (const [line, message] of TURNS) {
      await refuses(line.split(" ").map((word) => paths[word] ?? word), message, { cwd });
    }
    assert.deepEqual(readdirSync(cwd).sort(), ["broken.ts", "kept.txt", "u.npy"]);
    assert.equal(await Deno.readTextFile(join(cwd, "kept.txt")), "the user's own notes");
  }));
