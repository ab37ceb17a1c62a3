import { join } from "node:path";
import { loadSystem, solve } from "../../mod.ts";
import { writeNpy } from "../../runtime/formats/npy.ts";
import { assert, assertNear } from "../assert.ts";
import { inFolder, refuses, succeeds } from "./run_cli.ts";
import { LIGHT, waves, words } from "./samples.ts";

const [CASES, FRAMES, POINTS] = [4, 21, 32];
const SCORE = `score burgers1d --nu 0.05 --truth t.npy --prediction p.npy ${LIGHT}`;
const system = await loadSystem("burgers1d", { nu: 0.05, points: POINTS });
const solved = await solve(system, waves(CASES, POINTS), FRAMES, { engine: "wasm", threads: 1 });

/** Writes `frames` frames, each made from a frame of the solution, which has one to spare. */
function write(
  path: string,
  { frames = FRAMES, source = (frame: number) => frame, value = (u: number, _case: number) => u } = {},
) {
  const data = new Float64Array(CASES * frames * POINTS).map((_, i) => {
    const row = Math.floor(i / POINTS), c = Math.floor(row / frames);
    return value(solved.data[(c * (FRAMES + 1) + source(row % frames)) * POINTS + i % POINTS], c);
  });
  return writeNpy(path, { shape: [CASES, frames, 1, POINTS], data });
}

function withPair(prediction: Parameters<typeof write>[1], work: (cwd: string) => Promise<void>) {
  return inFolder(async (cwd) => {
    await write(join(cwd, "t.npy"));
    await write(join(cwd, "p.npy"), prediction);
    await work(cwd);
  });
}

async function scores(cwd: string, more = "", line = SCORE) {
  const { stdout, stderr } = await succeeds(words(`${line} --json ${more}`.trim()), { cwd });
  return { ...JSON.parse(stdout), stderr };
}

Deno.test("score gives known errors as JSON, counts a diverged case, and warns of nothing", () =>
  withPair({ value: (u, c) => c === 3 ? NaN : u + (c + 1) / 1000 }, async (cwd) => {
    const { cases, diverged, mse, validTime, warnings } = await scores(cwd);
    assert.deepEqual({ cases, diverged, mean: mse.mean, warnings }, {
      cases: 4,
      diverged: 1,
      mean: null,
      warnings: [],
    });
    assertNear(mse.median, (4e-6 + 9e-6) / 2, 1e-15);
    assertNear(validTime.median, 20 * system.dt, 1e-12);
    assert.match(
      (await succeeds(words(SCORE), { cwd })).stdout,
      /4 cases of 20 steps, 1 diverged[^]*mse +– +6.5e-6/,
    );
  }));

Deno.test("score warns of a shift either way, with the flags that undo it", async () => {
  for (const shift of [1, -1]) {
    await withPair({ source: (frame) => Math.max(0, frame + shift) }, async (cwd) => {
      const [, remedy] = /Warning: the prediction seems shifted.* use (.*)/.exec((await scores(cwd)).stderr)!;
      const { mse, warnings } = await scores(cwd, remedy);
      assert.deepEqual([mse.mean, warnings], [0, []]);
    });
  }
});

Deno.test("'nothing changes' is not taken for a shift", () =>
  withPair({ source: () => 0 }, async (cwd) => assert.deepEqual((await scores(cwd)).warnings, [])));

Deno.test("score warns of a wrong time step or viscosity", () =>
  withPair({}, async (cwd) => {
    assert.match(
      (await scores(cwd, "--dt 0.0025")).stderr,
      /does not seem to satisfy.*about 0.00(49|5) apart/,
    );
    assert.match(
      (await scores(cwd, "", SCORE.replace("0.05", "0.157"))).stderr,
      /does not seem to satisfy.*nu 0.157/,
    );
  }));

Deno.test("a prediction that is a frame short is refused until a flag says why", () =>
  withPair({ frames: FRAMES - 1, source: (frame) => frame + 1 }, async (cwd) => {
    await refuses(words(SCORE), /--shift 1 if it lacks frame 0, or --steps 19/, { cwd });
    const { mse, steps } = await scores(cwd, "--shift 1");
    assert.deepEqual([mse.mean, steps], [0, 20]);
    await refuses(words(`${SCORE} --steps 20`), /--steps 19/, { cwd });
    await refuses(words(`${SCORE} --truth-case 0:2`), /4 cases, and the truth 2/, { cwd });
  }));

Deno.test("a truth that is not finite is refused", () =>
  withPair({}, async (cwd) => {
    await write(join(cwd, "t.npy"), { value: (u, c) => c === 2 ? NaN : u });
    await refuses(words(SCORE), /case 2 has NaN in frame 0/, { cwd });
  }));

Deno.test("with --seconds and --out, score writes a report with a self-reported verdict", () =>
  withPair({ value: (u) => 1.05 * u }, async (cwd) => {
    const name = '<script>|"x"';
    const { verdict } = await scores(cwd, `--seconds 1000 --out report --name ${name}`);
    assert.equal(verdict.selfReported, true);
    assert.match(verdict.solver, /^solver:/);
    const html = await Deno.readTextFile(join(cwd, "report/report.html"));
    assert.match(html, /self-reported/i);
    assert.ok(html.includes("&lt;script&gt;") && !html.includes(name));
  }));
