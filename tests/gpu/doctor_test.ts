import { readdirSync } from "node:fs";
import { join } from "node:path";
import { knownAnswerErrors } from "../../suites/platform/known_answers.ts";
import { assert, assertAtMost } from "../assert.ts";
import { inFolder, refuses, runCli, succeeds } from "../cli/run_cli.ts";
import { projectPath } from "../needs.ts";
import { MISSING, open } from "./devices.ts";

const linesOf = (stdout: string) => stdout.trim().split("\n").map((line) => JSON.parse(line));

Deno.test("doctor checks the engines that are there, in one process and WebGPU first", async () => {
  const engines = ["wasm", ...(["webgpu", "tensorflow"] as const).filter((name) => !MISSING[name])];
  const args = ["doctor", "--json", "--threads", "1", ...engines.flatMap((name) => ["--engine", name])];
  // Mesa complains of a user without a home folder.
  const { stdout, stderr } = await succeeds(args, { env: { MESA_SHADER_CACHE_DISABLE: "true" } });
  assert.deepEqual(
    linesOf(stdout).map(({ engine, status }) => [engine, status]),
    engines.map((name) => [name, "ok"]),
  );
  assert.ok(linesOf(stdout).every(({ device }) => device.description));
  assert.equal(stderr, "");
});

Deno.test(
  "doctor says how to get each engine that is missing",
  { ignore: Deno.build.os !== "linux" },
  () =>
    inFolder(async (folder) => {
      const env = {
        FAIRSTEP_CACHE: folder,
        CC: "no-such-compiler",
        VK_ICD_FILENAMES: join(folder, "none.json"),
      };
      const { stdout } = await succeeds(["doctor", "--threads", "1"], { env });
      assert.match(stdout, /^native +missing .*Install gcc/m);
      assert.match(stdout, /^wasm +ok .*\(CPU\), error \d/m);
      assert.match(stdout, /^tensorflow +missing .*setup-tensorflow/m);
      assert.match(stdout, /^webgpu +missing .*mesa-vulkan-drivers/m);
      assert.equal((await runCli(["doctor", "--engine", "webgpu"], { env })).code, 1);
      await refuses(["speed", "--engine", "tensorflow"], /has not been set up/, { env });
    }),
);

Deno.test("the known answers catch a solver with the wrong equation", async () => {
  const platform = await open("wasm");
  const errors = await knownAnswerErrors({
    ...platform,
    solver: (system, setting) => platform.solver({ ...system, length: 1.01 * system.length }, setting),
  });
  assert.ok(errors.solver > 5e-4);
  assertAtMost(Math.max(errors.network, errors.gradient), 1e-5);
});

Deno.test(
  "a set-up that cannot be done says why, and leaves nothing behind",
  { ignore: MISSING.tensorflow },
  () =>
    inFolder(async (folder) => {
      const env = { FAIRSTEP_CACHE: folder, PIP_NO_INDEX: "1", PIP_FIND_LINKS: folder };
      for (
        const [args, more, message] of [
          [[], { CXX: "no-such-compiler" }, /Install g\+\+/],
          [["--python", "no-such-python"], {}, /Install Python 3/],
          [[], {}, /tensorflow-cpu.*Check the network/],
        ] as const
      ) {
        const { code, stderr } = await runCli(["setup-tensorflow", ...args], { env: { ...env, ...more } });
        assert.match(stderr, message);
        assert.deepEqual([code, readdirSync(folder)], [1, []]);
      }
    }),
);

Deno.test("no code that the command line loads by itself needs a GPU package", async () => {
  const args = ["info", "--json", projectPath("cli/main.ts")];
  const { modules } = JSON.parse(
    new TextDecoder().decode((await new Deno.Command(Deno.execPath(), { args }).output()).stdout),
  );
  const byName = new Map<string, { dependencies?: { code?: { specifier: string } }[] }>(
    modules.map((module: { specifier: string }) => [module.specifier, module]),
  );
  const reached = new Set([...byName.keys()].filter((name) => name.endsWith("/cli/main.ts")));
  for (const name of reached) {
    for (const { code } of byName.get(name)?.dependencies ?? []) if (code) reached.add(code.specifier);
  }
  assert.ok([...reached].some((name) => name.endsWith("/platform/choose_engine.ts")));
  assert.deepEqual([...reached].filter((name) => /tensorflow\/|\/tfjs\//.test(name)), []);
  // `deno task` fetches all of `imports` and of a lock file that it finds, and `deno run` all that is locked.
  const { imports, lock, unstable } = JSON.parse(Deno.readTextFileSync(projectPath("deno.json")));
  assert.deepEqual(Object.keys(imports).filter((name) => name.includes("tensorflow")), []);
  assert.ok(lock === false && unstable.includes("npm-lazy-caching"));
});
