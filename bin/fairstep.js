#!/usr/bin/env node
// What npm installs as `fairstep`: Node starts the Deno that came with the package.
// package.json lists that Deno as optional because `deno task` would run a plain dependency in its own place.
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { constants } from "node:os";
import process from "node:process";
import { fileURLToPath } from "node:url";

/** @param {string} name */
const inPackage = (name) => fileURLToPath(new URL(`../${name}`, import.meta.url));

/**
 * @param {Error} error
 * @returns {never}
 */
function fail(error) {
  const [cause] = error.message.split("\n");
  console.error(`Cannot start Deno: ${cause}. Install fairstep again, with its optional dependencies`);
  process.exit(1);
}

/** @returns {string} The executable, also where install scripts were not run or the folder is read-only. */
function findDeno() {
  try {
    return createRequire(import.meta.url)("deno/install_api.cjs").runInstall();
  } catch (error) {
    return fail(/** @type {Error} */ (error));
  }
}

// The `bench` task is the one list of permissions.
/** @type {string} */
const task = JSON.parse(readFileSync(inPackage("deno.json"), "utf8")).tasks.bench;
const permissions = task.split(" ").filter((word) => word.startsWith("--allow"));

const deno = spawn(
  findDeno(),
  [
    "run",
    ...permissions,
    `--lock=${inPackage("deno.lock")}`,
    "--config",
    inPackage("deno.json"),
    inPackage("cli/main.ts"),
    ...process.argv.slice(2),
  ],
  { stdio: "inherit", env: { DENO_NO_UPDATE_CHECK: "1", ...process.env } },
);
for (const signal of /** @type {const} */ (["SIGINT", "SIGTERM", "SIGHUP"])) {
  process.on(signal, () => deno.kill(signal));
}
deno.on("error", fail);
deno.on("exit", (code, signal) => process.exit(signal ? 128 + constants.signals[signal] : code));
