import { fileURLToPath } from "node:url";
import config from "../../deno.json" with { type: "json" };
import { cacheFolder } from "../../runtime/support/cache_folder.ts";
import { RunError } from "../../runtime/support/errors.ts";
import { shellWord } from "../../runtime/support/quoting.ts";
import type { Settings } from "../../suites/results/results.ts";

const inProject = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const CONFIG = ["--config", inProject("deno.json")];
const TASK = inProject("cli/slurm/task.ts");
const GPU_MODULES = [
  "suites/platform/device_platform.ts",
  "runtime/devices/tfjs/open_webgpu.ts",
  "runtime/devices/tfjs/open_tensorflow.ts",
];

/** A script that runs task.ts with this Deno, this cache and no network. */
export function batchScript(action: "run" | "merge", settingsFile: string, out: string): string {
  const permissions = config.tasks.bench.split(" ").filter((word) => word.startsWith("--allow"));
  const deno = [Deno.execPath(), "run", "--cached-only", ...permissions, ...CONFIG, TASK];
  const places = Object.entries({ FAIRSTEP_CACHE: cacheFolder(), DENO_DIR: Deno.env.get("DENO_DIR") });
  return [
    "#!/bin/sh",
    `cd ${shellWord(Deno.cwd())} || exit`,
    "export DENO_NO_UPDATE_CHECK=1 NO_COLOR=1",
    ...places.flatMap(([name, path]) => path ? [`export ${name}=${shellWord(path)}`] : []),
    `exec ${[...deno, action, settingsFile, out].map(shellWord).join(" ")}\n`,
  ].join("\n");
}

/** Downloads here all that the jobs will import, also what is otherwise fetched on first use. */
export async function fetchPackages({ engines, contenders }: Settings, onGpus: boolean): Promise<void> {
  const gpu = engines.some((engine) => ["tensorflow", "webgpu", ...onGpus ? ["auto"] : []].includes(engine));
  const modules = [
    TASK,
    ...(gpu ? GPU_MODULES : []).map(inProject),
    ...contenders.map((path) => /\.onnx$/i.test(path) ? config.scopes["file:///"]["onnxruntime-node"] : path),
  ];
  const args = ["cache", "--quiet", ...CONFIG, ...modules];
  const { success, stderr } = await new Deno.Command(Deno.execPath(), { args }).output();
  if (success) return;
  const cause = new TextDecoder().decode(stderr).trim().split("\n")[0];
  throw new RunError(
    `Cannot fetch packages for the compute nodes: ${cause}. Submit from a node with a network`,
  );
}
