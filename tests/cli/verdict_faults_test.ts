// Inputs on which a verdict or a score was once wrong in silence. The right values come from an independent solver.
import { join } from "node:path";
import { loadSystem, solve, testStates } from "../../mod.ts";
import { writeNpy } from "../../runtime/formats/npy.ts";
import { assert, assertNear } from "../assert.ts";
import { projectPath } from "../needs.ts";
import { inFolder, succeeds } from "./run_cli.ts";
import { LIGHT, waves, words } from "./samples.ts";

const FILES = projectPath("tests/cli/verdict_files");
const T = "score burgers1d --truth truth_1d.npz";
const B1 = "--length 2 --dt 0.02 --nu 0.02";
const SHARED = "../../solvers/fixtures";

async function scores(line: string, cwd = FILES, ...more: string[]) {
  const { stdout, stderr } = await succeeds([...words(`${line} ${LIGHT} --json`), ...more], { cwd });
  const result = JSON.parse(stdout);
  for (const warning of result.warnings) assert.ok(stderr.includes(`Warning: ${warning}`), warning);
  return result;
}

function assertWithheld({ verdict }, reason: RegExp) {
  assert.equal(verdict.outcome, "withheld");
  assert.match(verdict.reason, reason);
  assert.notEqual(typeof verdict.breakEven, "number");
}

Deno.test("on a chaotic system, neither NaN nor a wrong scale wins, and error breaks a tie at the end", (t) =>
  inFolder(async (cwd) => {
    const ks = await loadSystem("ks");
    const truth = await solve(ks, await testStates(ks, 4, { engine: "wasm" }), 200, { engine: "wasm" });
    await writeNpy(join(cwd, "truth.npy"), truth);
    const judged = async (value: (u: number, frame: number) => number, flags = "--seconds 1e-6") => {
      const data = Float64Array.from(truth.data, (u, i) => value(u, Math.floor(i / ks.points) % 201));
      await writeNpy(join(cwd, "p.npy"), { ...truth, data });
      return scores(`score ks --truth truth.npy --prediction p.npy --training-seconds 10 ${flags}`, cwd);
    };

    await t.step("NaN from frame 3", async () => {
      assertWithheld(await judged((u, frame) => frame < 3 ? u : NaN), /most cases diverge/);
    });
    await t.step("a hundredth of the truth, plus 5", async () => {
      const result = await judged((u) => 0.01 * u + 5);
      assertNear(result.mse.mean, 27, 1);
      assertWithheld(result, /contradict/);
    });
    await t.step("the truth fading away, with less error than nothing changing", async () => {
      assertWithheld(await judged((u, frame) => u * Math.exp(-frame / 30)), /contradict/);
    });
    await t.step("a run so short that every solver lasts to its end", async () => {
      await judged((u) => u + 1e-3, "--seconds 1e-4 --steps 50 --out r");
      const [job] = JSON.parse(await Deno.readTextFile(join(cwd, "r/results.json"))).jobs;
      const chosen = job.contenders.find(({ id }) => id === job.verdicts[0].solver);
      assert.ok(chosen.scores.mse.median < 1e-5, `its MSE is ${chosen.scores.mse.median}`);
      assert.ok(job.warnings.some(({ kind }) => kind === "few-selection-cases"));
    });
    await t.step("the truth itself", async () => {
      const { verdict } = await judged((u) => u, "--seconds 1e-4 --steps 50");
      assert.ok(verdict.outcome === "withheld" || verdict.holdsOnTest, JSON.stringify(verdict));
    });
  }));

Deno.test("a prediction of zeros gets no verdict, however fast", async () => {
  const result = await scores(`${T} --prediction prediction_zeros.npy --seconds 1e-7`);
  assertNear(result.mse.median, 9.3e-2, 1e-3);
  assertWithheld(result, /Nothing changes/);
});

Deno.test("a truth that fails its equation gets no verdict, and its warning leads every saved file", () =>
  inFolder(async (out) => {
    const line = "score burgers1d --truth wrong_length.h5 --prediction prediction.npy";
    assertWithheld(await scores(`${line} --seconds 0.01`, FILES, "--out", out), /equation/);
    const read = (name: string) => Deno.readTextFile(join(out, name));
    assert.equal(JSON.parse(await read("results.json")).jobs[0].warnings[0].kind, "truth-fails-equation");
    assert.match(
      await read("report.md"),
      /^# No verdict on 1D Burgers: the truth fails its equation\n\n.*\n\n> \[!WARNING\]\n> .*does not seem to satisfy/,
    );
    assert.match(await read("report.html"), /<\/header>\n<p class="warning".*does not seem to satisfy/);
    assert.deepEqual((await scores(`${line} --length 2`)).warnings, []);
  }));

Deno.test("copied input frames are warned of, and --input-frames leaves them unscored", async () => {
  const line = `${T} --prediction prediction_with_inputs.npy`;
  assert.match((await scores(line)).warnings.join(), /--input-frames 6/);
  const { mse, steps, warnings } = await scores(`${line} --input-frames 6`);
  assertNear(mse.mean, 1.25e-3, 1e-6);
  assert.deepEqual([steps, warnings], [5, []]);
});

Deno.test("a frame 0 in other units or in another order is warned of, with its cause", async () => {
  for (const [file, cause] of [["normalised", /units|normalised/], ["shuffled", /order/]] as const) {
    const warnings = (await scores(`${T} --prediction prediction_${file}.npy`)).warnings.join();
    assert.match(warnings, /frame 0/);
    assert.match(warnings, cause);
  }
});

Deno.test("one case that fails the equation is named", async () => {
  const file = `${SHARED}/one_bad_case.npy`;
  const { warnings } = await scores(`score burgers1d ${B1} --truth ${file} --prediction ${file}`);
  assert.match(warnings.join(), /case 3\b.*satisfy/i);
});

Deno.test("a flat truth is valid to the end against itself", async () => {
  const result = await scores(`score ${SHARED}/fisher.ts --truth flat_truth.npy --prediction flat_truth.npy`);
  assertNear(result.validTime.median, 0.5, 1e-12);
  assert.deepEqual([result.spectrumError, result.extra.nrmse.mean], [0, 0]);
});

Deno.test("a small error against a truth of zeros has not diverged", async () => {
  const result = await scores(
    `score burgers1d ${B1} --truth zero_truth.npy --prediction zero_prediction.npy`,
  );
  assert.equal(result.diverged, 0);
  assertNear(result.validTime.median, 0.2, 1e-12);
  assert.ok(result.mse.mean < 2e-12);
});

Deno.test("report sets the models of two score folders in one table and one chart", () =>
  inFolder(async (cwd) => {
    for (const [folder, file] of [["a", "prediction.npy"], ["b", "prediction_zeros.npy"]]) {
      await scores(`${T} --prediction ${file} --name net`, FILES, "--out", join(cwd, folder));
    }
    await succeeds(words("report a b --out both"), { cwd });
    const text = await Deno.readTextFile(join(cwd, "both/report.md"));
    assert.match(text, /net \(run 1\) is more accurate than net \(run 2\)/);
    assert.match(text, /\| net \(run 1\) \| 1\.[23]e-3.*\n\| net \(run 2\) \| 9\.3e-2/);
    const chart = await Deno.readTextFile(join(cwd, "both/figures/burgers1d-models-1.svg"));
    assert.ok(chart.includes(">net (run 1)<") && chart.includes(">net (run 2)<"));
  }));

Deno.test("a surrogate that is nearer to the truth than the truth is to the solution gets no verdict", () =>
  inFolder(async (cwd) => {
    // The truth drifts from the solution too slowly to fail the check on its equation.
    const system = await loadSystem("burgers1d", { nu: 0.05, points: 32 });
    const solved = await solve(system, waves(4, 32), 20, { engine: "wasm" });
    const drifted = Float64Array.from(solved.data, (u, i) => u + 2e-4 * (Math.floor(i / 32) % 21));
    await writeNpy(join(cwd, "t.npy"), { ...solved, data: drifted });
    await writeNpy(join(cwd, "p.npy"), {
      ...solved,
      data: drifted.map((u, i) => u + 5e-5 * (Math.floor(i / 32) % 21)),
    });
    const line =
      "score burgers1d --nu 0.05 --truth t.npy --prediction p.npy --seconds 1e-7 --valid-correlation 0.95";
    const result = await scores(line, cwd);
    assertWithheld(result, /too coarse/);
    assert.equal(result.validCorrelation, 0.95);
  }));
