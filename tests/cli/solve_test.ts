import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { writeNpy } from "../../runtime/formats/npy.ts";
import { testStates } from "../../solvers/truth/test_states.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert, assertAtMost, maxDifference, meanSquareDifference } from "../assert.ts";
import { projectPath } from "../needs.ts";
import { readNpy, readNpz } from "../read_arrays.ts";
import { cliCommand, inFolder, refuses, runCli, succeeds } from "./run_cli.ts";
import { LIGHT, words, writeWaves } from "./samples.ts";

Deno.test("solve gives the exact solution of Burgers' equation, frame 0 included", () =>
  inFolder(async (cwd) => {
    const { u, frames } = await readNpz(projectPath("tests/golden/burgers1d-solution.npz"));
    const steps = frames.data[1], initial = u.data.slice(0, 512);
    await writeNpy(join(cwd, "u.npy"), { shape: [1, 1, 512], data: initial });
    await succeeds(words(`solve burgers1d --initial u.npy --steps ${steps} --out new/t.npy ${LIGHT}`), {
      cwd,
    });
    const { shape, data } = await readNpy(join(cwd, "new/t.npy"));
    assert.deepEqual(shape, [1, steps + 1, 1, 512]);
    assert.deepEqual(data.slice(0, 512), initial);
    assertAtMost(meanSquareDifference(data.subarray(-512), u.data.subarray(512, 1024)), 1e-9);
  }));

Deno.test("solve keeps cases in order over several batches, on the state's own odd grid", () =>
  inFolder(async (cwd) => {
    const cases = 35, points = 21, steps = 9;
    const wave = (c: number, x: number) => 1e-7 * (c + 1) * Math.sin(2 * Math.PI * x / points);
    const data = Float64Array.from(
      { length: cases * points },
      (_, i) => wave(Math.floor(i / points), i % points),
    );
    await writeNpy(join(cwd, "u.npy"), { shape: [cases, 1, points], data });
    await succeeds(
      words(`solve ks --length 4pi --dt 0.5 --initial u.npy --steps ${steps} --out t.npy ${LIGHT}`),
      { cwd },
    );
    const solved = (await readNpy(join(cwd, "t.npy"))).data;
    // A faint wave of wavenumber ½ grows at k² − k⁴.
    const exact = solved.map((_, i) => {
      const row = Math.floor(i / points);
      return wave(Math.floor(row / (steps + 1)), i % points) * Math.exp(3 / 16 * 0.5 * (row % (steps + 1)));
    });
    assertAtMost(maxDifference(solved, exact), 1e-10);
  }));

Deno.test("an unstable setting stops with a step that works, and leaves no file", () =>
  inFolder(async (cwd) => {
    await writeWaves(join(cwd, "u.npy"), 1, 96);
    const line =
      `solve ks --initial u.npy --steps 20 --out t.npy --scheme rk4 --stencils central4-skew ${LIGHT}`;
    const { code, stderr } = await runCli(words(`${line} --solver-dt 0.1`), { cwd });
    assert.equal(code, 2);
    assert.deepEqual([...Deno.readDirSync(cwd)].map(({ name }) => name), ["u.npy"]);
    const [, step] = /Use a time step of ([\d.e-]+)/.exec(stderr)!;
    await succeeds(words(`${line} --solver-dt ${step} --precision float32`), { cwd });
    const { data } = await readNpy(join(cwd, "t.npy"));
    assert.ok(data instanceof Float32Array && data.every((value) => Math.abs(value) < 10));
  }));

Deno.test("solve refuses wrong turns, and replaces a file only when asked", () =>
  inFolder(async (cwd) => {
    await writeWaves(join(cwd, "u.npy"), 64, 96);
    await Deno.writeTextFile(join(cwd, "kept.npy"), "kept");
    const turns: [string, RegExp][] = [
      ["kss --initial u.npy --steps 1 --out t.npy", /Use ks, burgers1d/],
      ["ks --initial nothing.npy --steps 1 --out t.npy", /no such file/],
      ["ks --initial u.npy --steps 1 --out kept.npy", /exists already.*--force/],
      ["ks --initial u.npy --steps 1 --out t.mat", /writes only \.npy/],
      ["ks --initial u.npy --steps 1 --out t.npy --points 64", /has 96 points/],
      ["ks --initial u.npy --steps 1 --out t.npy --stencils upwind", /without --scheme/],
      ["ks --initial u.npy --steps 1e9 --out t.npy", /GB free\. Use fewer --steps/],
      ["burgers1d --initial u.npy --steps 1 --out t.npy --nu 1e-9", /would take too long/],
    ];
    for (const [line, message] of turns) await refuses(words(`solve ${line} ${LIGHT}`), message, { cwd });
    assert.equal(await Deno.readTextFile(join(cwd, "kept.npy")), "kept");
    await succeeds(words(`solve ks --initial u.npy --case 0 --steps 1 --out kept.npy --force ${LIGHT}`), {
      cwd,
    });
    assert.deepEqual((await readNpy(join(cwd, "kept.npy"))).shape, [1, 2, 1, 96]);
  }));

Deno.test(
  "Ctrl-C leaves no half-written file",
  { ignore: Deno.build.os === "windows" },
  () =>
    inFolder(async (cwd) => {
      await writeWaves(join(cwd, "u.npy"), 1, 96);
      const child = cliCommand(words(`solve ks --initial u.npy --steps 200000 --out t.npy ${LIGHT}`), { cwd })
        .spawn();
      const output = child.output();
      const hasFrames = ({ name }: Deno.DirEntry) =>
        name.endsWith(".partial") && Deno.statSync(join(cwd, name)).size > 2000;
      for (let i = 0; i < 3000 && ![...Deno.readDirSync(cwd)].some(hasFrames); i++) await setTimeout(20);
      child.kill("SIGINT");
      assert.equal((await output).code, 130);
      assert.deepEqual([...Deno.readDirSync(cwd)].map(({ name }) => name), ["u.npy"]);
    }),
);

Deno.test("cases writes the benchmark's own test states, from the folder that deno task was typed in", () =>
  inFolder(async (folder) => {
    const line = `cases burgers1d --nu 0.05 --points 32 --cases 3 --steps 2 --seed 7 --out data ${LIGHT}`;
    const { stderr } = await succeeds(words(line), { cwd: projectPath(""), env: { INIT_CWD: folder } });
    assert.match(stderr, /^Using burgers1d with length 1 \(the default\).*ν 0.05 \(from --nu\).*axes/m);
    const system = builtInSystem("burgers1d", { nu: 0.05, points: 32 });
    const states = await testStates(system, { engine: "wasm", threads: 1 }, {
      seed: 7,
      set: "test",
      cases: 3,
    });
    assert.deepEqual(await readNpy(join(folder, "data/initial.npy")), { shape: [3, 1, 32], data: states });
    const truth = await readNpy(join(folder, "data/truth.npy"));
    assert.deepEqual(truth.data.slice(6 * 32, 7 * 32), states.slice(2 * 32));
    const { nu, convergence } = JSON.parse(await Deno.readTextFile(join(folder, "data/cases.json")));
    assert.deepEqual([nu, convergence.converged, convergence.checkedCases], [0.05, true, 3]);
    // Outside the project's folder, an INIT_CWD is somebody else's.
    await refuses(words(line), /exists already/, {
      cwd: folder,
      env: { INIT_CWD: join(folder, "elsewhere") },
    });
  }));

Deno.test("where a file's length and Δt vary by case, solve follows them", () =>
  inFolder(async (cwd) => {
    await Deno.copyFile(projectPath("tests/formats/fixtures/pdearena.h5"), join(cwd, "u.h5"));
    const solved = async (out: string, more: string) => {
      await succeeds(words(`solve ks --initial u.h5 --steps 2 --out ${out} ${more}`), { cwd });
      return (await readNpy(join(cwd, out))).data;
    };
    const all = await solved("all.npy", LIGHT);
    const second = await solved("second.npy", `--case 1 --length 4.8 --dt 0.18 ${LIGHT}`);
    assertAtMost(maxDifference(all.subarray(second.length, 2 * second.length), second), 1e-12);
  }));

const fixture = (name: string) => projectPath(`tests/solvers/fixtures/${name}`);

Deno.test("solve refines a thin shock and reports its error, or stops and leaves no file", () =>
  inFolder(async (cwd) => {
    const line = (more: string) => [
      ...["solve", fixture("thin_shock.ts"), "--initial", fixture("thin_shock_initial.npy")],
      ...words(`--steps 50 --out t.npy ${more} ${LIGHT}`),
    ];
    await refuses(line("--effort 0.001"), /not converged.*reaches.*--steps \d+, or raise --effort/, { cwd });
    assert.deepEqual([...Deno.readDirSync(cwd)], []);
    const { stderr } = await succeeds(line("--tolerance 1e-3"), { cwd });
    const [, reported] = /Refining[^]*Converged with .* at most (\S+) .* tolerance is 1e-3/.exec(stderr)!;
    const [solved, right] = [
      await readNpy(join(cwd, "t.npy")),
      await readNpy(fixture("thin_shock_right.npy")),
    ];
    assertAtMost(maxDifference(solved.data, right.data), 1.2 * Number(reported));
  }));

Deno.test("solve warns of a file whose later frames disagree, and remarks on a state with a jump", () =>
  inFolder(async (cwd) => {
    const walls = [
      "solve",
      "burgers1d",
      "--initial",
      fixture("walls.npz"),
      ...words(`--steps 2 --out t.npy ${LIGHT}`),
    ];
    assert.match((await succeeds(walls, { cwd })).stderr, /Warning: the later frames of the file disagree/);
    const data = Float64Array.from({ length: 32 }, (_, i) => i < 10 ? 1 : 0);
    await writeNpy(join(cwd, "u.npy"), { shape: [1, 1, 32], data });
    const jump = await succeeds(words(`solve ks --initial u.npy --steps 1 --out jump.npy ${LIGHT}`), { cwd });
    assert.match(jump.stderr, /does not resolve the initial state of case 0/);
  }));

Deno.test("when the equation itself blows up, no command advises another solver setting", () =>
  inFolder(async (cwd) => {
    const fisher = fixture("fisher.ts");
    const drawn = /the equation itself blows up from these states.*trainingState/;
    await refuses(["cases", fisher, ...words(`--cases 2 --out data ${LIGHT}`)], drawn, { cwd });
    const study = await runCli(["all", "--system", fisher, ...words(`--profile smoke --out run ${LIGHT}`)], {
      cwd,
    });
    assert.match(study.stderr, drawn);
    assert.notEqual(study.code, 0);
    await writeWaves(join(cwd, "u.npy"), 1, 64);
    const chosen = words(`--initial u.npy --steps 100 --scheme etdrk4 --out t.npy ${LIGHT}`);
    await refuses(["solve", fisher, ...chosen], /itself blows up.*Start from other states/, { cwd });
  }));
