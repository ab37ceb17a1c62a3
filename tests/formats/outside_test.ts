// Files that other people's programs wrote, given to the command line as they are.
import { join } from "node:path";
import { openTrajectories } from "../../runtime/formats/data_file.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert, assertAtMost, assertNear, maxDifference } from "../assert.ts";
import { inFolder, succeeds } from "../cli/run_cli.ts";
import { OUTSIDE } from "../needs.ts";
import { readNpy } from "../read_arrays.ts";
import { contents } from "./waves.ts";

const FILES = [
  { name: "KS_chaotic.mat", system: "ks", steps: 250, points: 511, length: 32 * Math.PI, within: 1e-4 },
  {
    name: "burgers_sine.mat",
    system: "burgers1d --nu 0.1",
    steps: 200,
    points: 256,
    length: 16,
    within: 1e-7,
  },
  // Its writer ran this very scheme.
  {
    name: "ks_data_1.dat",
    system: "ks",
    how: "--scheme etdrk4 --solver-dt 0.1",
    steps: 200,
    points: 96,
    within: 1e-12,
  },
  // Backward Euler smears a shock.
  { name: "fem_u3.npy", system: "burgers1d --dt 0.001", steps: 100, points: 512, within: 0.3 },
];

for (const { name, system, how, steps, points, length, within } of FILES) {
  Deno.test(
    `solve reproduces ${name} within ${within} at every point`,
    { ignore: !OUTSIDE },
    () =>
      inFolder(async (folder) => {
        const path = join(OUTSIDE!, name), out = join(folder, "out.npy"), words = system.split(" ");
        const theirs = await contents(openTrajectories(path, builtInSystem(words[0])));
        assert.deepEqual(theirs.sizes, [1, steps + 1, points]);
        if (length) assertNear(theirs.parameters[0].length!, length, 1e-12);

        await succeeds([
          "solve",
          ...words,
          ...how?.split(" ") ?? [],
          "--initial",
          path,
          "--steps",
          `${steps}`,
          "--out",
          out,
        ]);
        assertAtMost(maxDifference((await readNpy(out)).data, theirs.values), within);
        const { stdout } = await succeeds([
          "score",
          ...words,
          "--truth",
          path,
          "--prediction",
          out,
          "--json",
        ]);
        const { mse, warnings } = JSON.parse(stdout);
        assertAtMost(mse.mean, within ** 2 / 100);
        assert.deepEqual(warnings, []);
      }),
  );
}
