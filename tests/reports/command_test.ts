import { existsSync } from "node:fs";
import { join } from "node:path";
import { writeReport } from "../../reports/write_report.ts";
import { writeResults } from "../../suites/results/results_file.ts";
import { assert } from "../assert.ts";
import { inFolder, refuses, succeeds } from "../cli/run_cli.ts";
import { runNamed, sampleJob, sampleRun } from "./sample_run.ts";

const figuresIn = (folder: string) =>
  [...Deno.readDirSync(join(folder, "figures"))].map(({ name }) => name).sort();
const figuresNamedBy = (folder: string) =>
  [...Deno.readTextFileSync(join(folder, "report.md")).matchAll(/\]\(figures\/(.*?)\)/g)].map(([, name]) =>
    name
  ).sort();

Deno.test("report makes the same pages from results.json alone, and merges several runs", () =>
  inFolder(async (cwd) => {
    await writeResults(join(cwd, "a"), sampleRun());
    await writeReport([sampleRun()], join(cwd, "direct"));
    assert.match((await succeeds(["report", "a"], { cwd })).stdout, /the solver wins/);
    for (const page of ["report.md", "report.html"]) {
      assert.equal(
        Deno.readTextFileSync(join(cwd, "a", page)),
        Deno.readTextFileSync(join(cwd, "direct", page)),
      );
    }
    await succeeds(["report", "a", "a/results.json"], { cwd });
    assert.match(Deno.readTextFileSync(join(cwd, "fairstep-report", "report.md")), /## Across hardware/);
  }));

Deno.test("report refuses a missing run, a damaged one, and a report.md that is the user's", () =>
  inFolder(async (cwd) => {
    await refuses(["report", "nowhere"], /no such file/, { cwd });
    await writeResults(join(cwd, "edited"), sampleRun({ ...sampleJob(), uncertainty: {} as never }));
    await refuses(["report", "edited"], /damaged.*Run the study again/, { cwd });
    assert.ok(!existsSync(join(cwd, "edited", "report.md")));

    await writeResults(cwd, sampleRun());
    Deno.writeTextFileSync(join(cwd, "report.md"), "My notes");
    await refuses(["report", "."], /exists already.*--force/, { cwd });
    assert.equal(Deno.readTextFileSync(join(cwd, "report.md")), "My notes");
    await succeeds(["report", ".", "--force"], { cwd });
  }));

Deno.test("a new report removes the old one's figures, keeps the user's, and stays inside its folder", () =>
  inFolder(async (folder) => {
    await writeReport([sampleRun(sampleJob({ dims: 2 }))], folder);
    assert.deepEqual(figuresIn(folder), figuresNamedBy(folder));
    Deno.writeTextFileSync(join(folder, "figures", "mine-1.svg"), "<svg/>");
    await writeReport([runNamed("../../up")], folder);
    assert.deepEqual(figuresIn(folder), [...figuresNamedBy(folder), "mine-1.svg"].sort());
    assert.ok(figuresIn(folder).includes("up-error-1.svg"));
  }));
