import { fileURLToPath } from "node:url";
import config from "../../deno.json" with { type: "json" };
import { cacheFolder } from "../../runtime/support/cache_folder.ts";
import { RunError } from "../../runtime/support/errors.ts";
import { shellWord } from "../../runtime/support/quoting.ts";
import type { StudySettings } from "../../suites/study/settings.ts";
import { kindOf } from "../../surrogate/external/model_request.ts";

const inProject = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const CONFIG = ["--config", inProject("deno.json")];
const TASK = inProject("cli/slurm/task.ts");
const TENSORFLOW_MODULES = [
  "suites/platform/device_platform.ts",
  "runtime/devices/tfjs/open_tensorflow.ts",
];

/** A script that runs task.ts with this Deno, this cache and no network. */
export function batchScript(orderFile: string): string {
  const permissions = config.tasks.bench.split(" ").filter((word) => word.startsWith("--allow"));
  const deno = [Deno.execPath(), "run", "--cached-only", ...permissions, ...CONFIG, TASK];
  const places = Object.entries({ FAIRSTEP_CACHE: cacheFolder(), DENO_DIR: Deno.env.get("DENO_DIR") });
  return [
    "#!/bin/sh",
    `cd ${shellWord(Deno.cwd())} || exit`,
    "export DENO_NO_UPDATE_CHECK=1 NO_COLOR=1",
    ...places.flatMap(([name, path]) => path ? [`export ${name}=${shellWord(path)}`] : []),
    `exec ${[...deno, orderFile].map(shellWord).join(" ")}\n`,
  ].join("\n");
}

/** Downloads here all that the jobs will import, also what is otherwise fetched on first use. */
export async function fetchPackages({ engines, models }: StudySettings, onGpus: boolean): Promise<void> {
  const tensorflowEngines = ["tensorflow", ...onGpus ? ["auto"] : []];
  const modules = [TASK, inProject("surrogate/external/host/main.ts")];
  if (engines.some((engine) => tensorflowEngines.includes(engine))) {
    modules.push(...TENSORFLOW_MODULES.map(inProject));
  }
  if (models.some(({ path }) => kindOf(path) === "onnx")) {
    modules.push(config.scopes["file:///"]["onnxruntime-node"]);
  }
  const { success, stderr } = await denoCache(modules);
  if (!success) {
    const [cause] = new TextDecoder().decode(stderr).trim().split("\n");
    throw new RunError(
      `Cannot fetch packages for the compute nodes: ${cause}. Submit from a node with a network`,
    );
  }
  // A module whose imports cannot be fetched fails in its job, which says why and goes on without it.
  for (const { path } of models) if (kindOf(path) === "module") await denoCache([path]);
}

function denoCache(modules: string[]): Promise<Deno.CommandOutput> {
  return new Deno.Command(Deno.execPath(), { args: ["cache", "--quiet", ...CONFIG, ...modules] }).output();
}
