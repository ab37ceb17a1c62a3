import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ModelError } from "../../surrogate/external/model_error.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert } from "../assert.ts";
import { cliCommand, inFolder } from "../cli/run_cli.ts";
import { projectPath, PYTHON } from "../needs.ts";
import { roll } from "../roll.ts";
import { loadSource } from "./helpers.ts";

const system = builtInSystem("ks", { points: 8 });
const ONES = new Float64Array(8).fill(1);
const IS_LINUX = Deno.build.os === "linux";

/** Models that do nothing for four calls, and then this. */
const SOURCES = {
  ts: (fault) =>
    `let calls = 0;\nexport default () => ({ step(u) {\nif (++calls > 4) { ${fault} }\nreturn u; } });`,
  py: (fault) =>
    `import ctypes, os, re, subprocess, sys
calls = []
def step(window):
    calls.append(1)
    if len(calls) > 4:
        ${fault}
    return window
load = lambda system: step`,
};

const FAULTS = [
  ["ts", "throw new Error('late')", /step failed with "late"/, /Error: late\n\s+at .*bad\.ts:3:\d+\)$/],
  ["ts", "return new Promise(() => {})", /promise that nothing can resolve/, /^$/],
  ["ts", "while (true);", /no answer for 2 s in a step/, /^$/],
  ["ts", "console.error('last words'); Deno.exit(3)", /exited with code 3 in a step/, /last words/],
  ["ts", "return [1]", /gave 1 numbers where 8 were due/, /^$/],
  ["py", "1 / 0", /step failed with "ZeroDivisionError/, /last\):\n {2}File ".*bad\.py", line 6, in step/],
  ["py", "input()", /step failed with "EOFError/, /bad\.py", line 6/],
  ["py", "sys.exit(0)", /step failed with "SystemExit/, /bad\.py", line 6/],
  ["py", "ctypes.string_at(0)", /killed by SIGSEGV in a step/, /bad\.py", line 6 in step/],
  ["py", "re.match('(a*)*b', 'a' * 99)", /no answer for 2 s in a step/, /bad\.py", line 6 in step/],
];

for (const [language, fault, reason, traceback] of FAULTS) {
  Deno.test(
    `a .${language} model that does ${fault} is named`,
    { ignore: language === "py" && !PYTHON },
    () =>
      inFolder(async (folder) => {
        const name = `bad.${language}`;
        await using model = await loadSource(folder, name, SOURCES[language](fault), system, {
          timeoutSeconds: 2,
        });
        const error = await roll(model.contender, system, ONES, 9).catch((error) => error);
        assert.ok(error instanceof ModelError, String(error));
        assert.match(error.reason, new RegExp(`^Cannot use the model "${name}": .*${reason.source}.*$`));
        assert.match(error.traceback, traceback);
      }),
  );
}

Deno.test("after a model's process has died, its other rollouts can be started again", () =>
  inFolder(async (folder) => {
    const source =
      "export default () => ({ step: (u, cases) => cases > 3 ? Deno.exit(1) : u.map((x) => x + 1) });";
    await using model = await loadSource(folder, "large.ts", source, system);
    const small = await model.contender.open({ cases: 1, frames: 2 });
    await assert.rejects(roll(model.contender, system, new Float64Array(32), 1), /exited with code 1/);
    await small.start(ONES);
    assert.equal((await small.advance(2)).at(-1), 3);
  }));

for (
  const [language, noise] of [["ts", "console.log('{\"result\": 1}\\x1b[2J')"], [
    "py",
    "os.write(1, b'{\"result\": 1}\\x1b[2J\\n1')",
  ]]
) {
  Deno.test(`what a .${language} model prints is shown under its name, and only a little of it`, {
    ignore: language === "py" && !PYTHON,
  }, () =>
    inFolder(async (folder) => {
      await using model = await loadSource(folder, `loud.${language}`, SOURCES[language](noise), system);
      const [frames] = await roll(model.contender, system, ONES, 5000);
      assert.deepEqual(frames.at(-1), ONES);
      assert.ok(model.notes.includes(`loud.${language} prints: {"result": 1}`), model.notes.join("\n"));
      assert.ok(model.notes.length < 30);
    }));
}

Deno.test("the limit is for one step, and not for a rollout", () =>
  inFolder(async (folder) => {
    const source = SOURCES.ts("return new Promise((resolve) => setTimeout(resolve, 100, u))");
    await using model = await loadSource(folder, "slow.ts", source, system, { timeoutSeconds: 1 });
    assert.equal((await roll(model.contender, system, ONES, 15))[0].length, 15);
  }));

Deno.test(
  "a model's threads do no work between its calls",
  { ignore: !PYTHON || !IS_LINUX },
  () =>
    inFolder(async (folder) => {
      const source = `import os, threading, time
def spin():
    while True:
        pass
def load(system):
    threading.Thread(target=spin, daemon=True).start()
    return lambda window: 0 * window + os.getpid()`;
      await using model = await loadSource(folder, "spins.py", source, system);
      const [[[pid]]] = await roll(model.contender, system, ONES, 1);
      await until(() => stateOf(pid) === "T", "the model was not paused");
    }),
);

/** Linux's letter for a process's state, or nothing if it is gone. */
function stateOf(pid) {
  try {
    return /\) (\w)/.exec(Deno.readTextFileSync(`/proc/${pid}/stat`))[1].replace("Z", "");
  } catch {
    return "";
  }
}

async function until(isSo, complaint) {
  for (let tries = 0; !isSo(); tries++) {
    assert.ok(tries < 3000, complaint);
    await sleep(20);
  }
}

/** Each starts a process of its own, writes both ids, and then loops for ever. */
const STUCK = {
  ts: `const { pid } = new Deno.Command("sleep", { args: ["600"] }).spawn();
    Deno.writeTextFileSync("part", Deno.pid + " " + pid); Deno.renameSync("part", "pids"); while (true);`,
  py:
    `open("part", "w").write(f"{os.getpid()} {subprocess.Popen(['sleep', '600']).pid}"); os.rename("part", "pids"); ` +
    "re.match('(a*)*b', 'a' * 99)",
};

for (
  const [language, signal] of [["ts", "SIGINT"], ["ts", "SIGTERM"], ["ts", "SIGKILL"], ["py", "SIGKILL"]]
) {
  Deno.test(`${signal} ends predict and all that a stuck .${language} model started`, {
    ignore: !IS_LINUX || language === "py" && !PYTHON,
  }, () =>
    inFolder(async (cwd) => {
      await Deno.writeTextFile(join(cwd, `stuck.${language}`), SOURCES[language](STUCK[language]));
      const initial = projectPath("tests/external/fixtures/right_1d.npy");
      const words =
        `predict burgers1d --length 2 --dt 0.02 --nu 0.02 --steps 9 --out o.npy --model stuck.${language}`;
      const args = [...words.split(" "), "--initial", initial, ...PYTHON ? ["--python", PYTHON] : []];
      const child = cliCommand(args, { cwd, env: { TMPDIR: cwd } }).spawn();
      await until(() => existsSync(join(cwd, "pids")), "the model never started");
      const pids = Deno.readTextFileSync(join(cwd, "pids")).split(" ");
      assert.ok(pids.every(stateOf));
      child.kill(signal);
      assert.equal((await child.output()).code, { SIGINT: 130, SIGTERM: 143, SIGKILL: 137 }[signal]);
      await until(() => !pids.some(stateOf), "a process outlived fairstep");
      const left = readdirSync(cwd).filter((name) => signal !== "SIGKILL" || !name.endsWith(".partial"));
      assert.deepEqual(left.sort(), ["pids", `stuck.${language}`]);
    }));
}
