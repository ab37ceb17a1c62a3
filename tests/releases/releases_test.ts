// Each folder here holds files that one release stored. They are never changed, and must open for ever.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { writeNpy } from "../../runtime/formats/npy.ts";
import { readHistory } from "../../suites/regression/history.ts";
import { judge } from "../../suites/regression/judge.ts";
import { readModel } from "../../surrogate/model_file.ts";
import { assert, assertAtMost, maxDifference } from "../assert.ts";
import { inFolder, succeeds } from "../cli/run_cli.ts";
import { projectPath } from "../needs.ts";
import { readNpy } from "../read_arrays.ts";

for (const release of readdirSync(projectPath("tests/releases")).filter((name) => /^\d/.test(name))) {
  const stored = (name) => projectPath(`tests/releases/${release}/${name}`);

  Deno.test(`a model of ${release} opens whole, and predicts what it did then`, () =>
    inFolder(async (cwd) => {
      const { training, posterior } = await readModel(stored("model.safetensors"));
      assert.ok(training.version === release && training.curve.length > 0 && posterior.calibration.scale > 0);
      const { data } = await readNpy(stored("prediction.npy"));
      await writeNpy(join(cwd, "initial.npy"), { shape: [1, 1, 96], data: data.slice(0, 96) });
      const predict = ["predict", "ks", "--model", stored("model.safetensors"), "--initial", "initial.npy", "--steps", "3"];
      await succeeds([...predict, "--out", "prediction.npy"], { cwd });
      await succeeds([...predict, "--samples", "3", "--out", "mean.npy", "--std-out", "sigma.npy"], { cwd });
      for (const name of ["prediction.npy", "mean.npy", "sigma.npy"]) {
        assertAtMost(maxDifference((await readNpy(join(cwd, name))).data, (await readNpy(stored(name))).data), 1e-5, name);
      }
    }));

  Deno.test(`results of ${release} still give their report`, () =>
    inFolder(async (cwd) => {
      await succeeds(["report", stored(""), "--out", "."], { cwd });
      const report = await Deno.readTextFile(join(cwd, "report.md"));
      for (const part of [/Kuramoto-Sivashinsky: /, /ETDRK4, \d+ points/, /95% band covers/]) assert.match(report, part);
    }));

  Deno.test(`a history of ${release} still serves as a baseline`, async () => {
    const { nights, damaged } = await readHistory(stored("history"));
    assert.deepEqual([nights.length, damaged], [1, []]);
    assert.deepEqual(new Set(judge(nights, nights[0]).map(({ status }) => status)), new Set(["unchanged"]));
  });
}
