import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { printable } from "../../cli/outputs/printable.ts";
import { TimeLeft } from "../../cli/outputs/time_left.ts";
import { writeReport } from "../../reports/write_report.ts";
import { writeNpy } from "../../runtime/formats/npy.ts";
import { tryLock } from "../../runtime/support/file_lock.ts";
import { refuseReplacing } from "../../runtime/support/generated_files.ts";
import { openPartialFolder } from "../../runtime/support/partial_files.ts";
import { renamePatiently } from "../../runtime/support/rename.ts";
import { expectNewFile, writeAtomically } from "../../runtime/support/write_atomically.ts";
import { readResults, writeResults } from "../../suites/results/results_file.ts";
import { claimRunFolder } from "../../suites/study/run_folder.ts";
import { assert, assertNear } from "../assert.ts";
import { runNamed, sampleRun } from "../reports/sample_run.ts";
import { cliCommand, inFolder, refuses, succeeds } from "./run_cli.ts";

const PAGES = ["report.md", "report.html"];
const append = (path, text) => Deno.writeTextFileSync(path, text, { append: true });
const partialsIn = (folder) => readdirSync(folder).filter((name) => name.includes(".partial"));

Deno.test("a folder that another run holds is refused by every command that writes one", () =>
  inFolder(async (cwd) => {
    await writeResults(join(cwd, "run"), sampleRun());
    {
      using _lock = tryLock(join(cwd, "out", ".fairstep.lock"));
      const commands = [
        "report run",
        "compare run run",
        "nightly --system ks",
        "all --profile smoke --force",
      ];
      for (const command of commands) {
        await refuses([...command.split(" "), "--out", "out"], /another run is using it/, { cwd });
      }
    }
    await succeeds(["compare", "run", "run", "--out", "out"], { cwd });
    assert.ok(!existsSync(join(cwd, "out", ".fairstep.lock")));
  }));

Deno.test("a live solve keeps its file, and a killed one's is removed by the next run", () =>
  inFolder(async (cwd) => {
    const wave = Float64Array.from({ length: 96 }, (_, i) => Math.sin(2 * Math.PI * 5 * i / 96));
    await writeNpy(join(cwd, "u.npy"), { shape: [1, 1, 96], data: wave });
    const solve = (steps, out) =>
      `solve ks --initial u.npy --scheme etdrk4 --solver-dt 0.0001 --threads 1 --steps ${steps} --out ${out}`
        .split(" ");
    const child = cliCommand(solve(1e5, "t.npy"), { cwd }).spawn();
    const output = child.output();
    try {
      for (let i = 0; i < 3000 && partialsIn(cwd).length === 0; i++) await sleep(20);
      await refuses([...solve(1, "./t.npy"), "--force"], /another run is writing it/, { cwd });
      assert.equal(partialsIn(cwd).length, 1);
    } finally {
      child.kill("SIGKILL");
      await output;
    }
    assert.equal(partialsIn(cwd).length, 1);
    await succeeds(solve(1, "t.npy"), { cwd });
    assert.deepEqual(readdirSync(cwd).sort(), ["t.npy", "u.npy"]);
  }));

Deno.test("another host's partial file is removed only when it is old, and a live folder never", () =>
  inFolder(async (folder) => {
    const [old, young] = ["", "0badf00d-"].map((host) => `.t.npy.${host}${crypto.randomUUID()}.partial`);
    for (const name of [old, young, ".mine.partial"]) Deno.writeTextFileSync(join(folder, name), "");
    for (const name of [old, ".mine.partial"]) Deno.utimeSync(join(folder, name), 0, 0);
    await writeAtomically(join(folder, `${old}.files`, "0.c"), "");
    {
      using draft = openPartialFolder(join(folder, "library"));
      await writeAtomically(join(draft.path, "0.c"), "");
    }
    assert.deepEqual(readdirSync(folder).sort(), [".mine.partial", young]);
  }));

Deno.test("a file that appears during a run is not replaced, and the run's own is kept beside it", () =>
  inFolder(async (folder) => {
    expectNewFile(join(folder, "t.npy"));
    Deno.writeTextFileSync(join(folder, "t.npy"), "theirs");
    await assert.rejects(writeAtomically(join(folder, "t.npy"), "ours"), /something else wrote it.*t-2\.npy/);
    const texts = ["t.npy", "t-2.npy"].map((name) => Deno.readTextFileSync(join(folder, name)));
    assert.deepEqual(texts, ["theirs", "ours"]);
  }));

Deno.test("a report's files are told from the user's", (t) =>
  inFolder(async (folder) => {
    const run = runNamed("a");
    const figure = join("figures", "a-error-1.svg");
    await writeAtomically(join(folder, figure), "mine");

    await t.step("a figure of the user's keeps its name", async () => {
      await writeReport([run], folder);
      assert.equal(Deno.readTextFileSync(join(folder, figure)), "mine");
      assert.doesNotMatch(Deno.readTextFileSync(join(folder, "report.md")), /a-error-1\.svg/);
      refuseReplacing(folder, "report", PAGES);
    });

    await t.step(
      "an edited page or figure is refused, and copied if it is replaced all the same",
      async () => {
        await writeResults(folder, run);
        for (const file of ["report.md", join("figures", "a-error-2.svg")]) {
          const edited = `My notes ${Deno.readTextFileSync(join(folder, file))}`;
          Deno.writeTextFileSync(join(folder, file), edited);
          await assert.rejects(claimRunFolder(folder, false), /has been edited.*--force/);
          const { kept } = await writeReport([run], folder);
          assert.equal(Deno.readTextFileSync(join(kept, file)), edited);
        }
      },
    );

    await t.step("a report without a record, as of release 0.1.0, is replaced and kept", async () => {
      Deno.removeSync(join(folder, ".fairstep-report.json"));
      append(join(folder, "figures", "a-error-2.svg"), "edited");
      refuseReplacing(folder, "report", PAGES);
      const { kept } = await writeReport([run], folder);
      assert.match(Deno.readTextFileSync(join(kept, "figures", "a-error-2.svg")), /edited$/);
    });

    await t.step("a model of the user's in the run's folder is kept too", async () => {
      await writeAtomically(join(folder, "models", "mine.safetensors"), "weights");
      const earlier = await claimRunFolder(folder, false);
      assert.equal(Deno.readTextFileSync(join(earlier, "models", "mine.safetensors")), "weights");
    });
  }));

Deno.test("huge results are refused by their start and their size", () =>
  inFolder(async (folder) => {
    const path = join(folder, "results.json");
    for (
      const [start, cause] of [["[", /did not write it/], ['{"format":"fairstep-results/1"', /2\.33 GB/]]
    ) {
      Deno.writeTextFileSync(path, start);
      Deno.truncateSync(path, 2.5e9);
      await assert.rejects(readResults(folder), cause);
    }
  }));

Deno.test("no control code from a file reaches the terminal", () =>
  inFolder(async (cwd) => {
    const hostile = "a\x1b]0;title\x07\x1b[2J\x9b1A\r\u202e";
    assert.equal(JSON.parse(printable(JSON.stringify(hostile))), hostile);
    assert.equal(printable("\x1b[1;31mµs\x1b[0m\tok\r\n"), "µs\tok\n");
    Deno.writeTextFileSync(
      join(cwd, "equation.ts"),
      `console.log(${JSON.stringify(hostile)}); throw new Error(${JSON.stringify(hostile)});`,
    );
    const { stdout, stderr } = await cliCommand(["cases", "equation.ts", "--out", "data"], { cwd }).output();
    for (const text of [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes))) {
      assert.match(text, /a\\u001b\]0;title\\u0007/);
      assert.doesNotMatch(text, /[^\P{Cc}\n]|\u202e/u);
    }
  }));

Deno.test("the first estimate comes after a second of work, and leaves out a slow start", () => {
  // Eight seconds go into compiling, and the work then takes 14.
  const timeLeft = new TimeLeft();
  timeLeft.add(0, 0);
  const estimates = [];
  for (let step = 1; step < 140; step++) {
    timeLeft.add(8 + step / 10, step / 140);
    if (timeLeft.seconds() !== undefined) estimates.push([step / 10, timeLeft.seconds()]);
  }
  assertNear(estimates[0][0], 1.1, 0.11);
  for (const [done, left] of estimates) assertNear(left, 14 - done, 1e-6);
  timeLeft.add(30, 0);
  assert.equal(timeLeft.seconds(), undefined);
});

Deno.test("a blocked rename is tried again on Windows alone", () => {
  const attempts = (os, message) => {
    let count = 0;
    const renameSync = () => {
      if (++count < 3) throw new Error(message);
    };
    try {
      renamePatiently("a", "b", { build: { os }, renameSync });
      return `renamed at ${count}`;
    } catch {
      return `failed at ${count}`;
    }
  };
  assert.equal(attempts("windows", "Access is denied. (os error 5)"), "renamed at 3");
  assert.equal(attempts("windows", "There is not enough space on the disk. (os error 112)"), "failed at 1");
  assert.equal(attempts("linux", "Input/output error (os error 5)"), "failed at 1");
});
