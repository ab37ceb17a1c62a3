// The command that starts the process for each kind of model.
import { existsSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import config from "../../deno.json" with { type: "json" };
import { unusableModel } from "./model_error.ts";
import { kindOf, type ModelRequest } from "./model_request.ts";
import type { Launch } from "./process_group.ts";

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

const THREAD_VARIABLES = [
  "OMP_NUM_THREADS",
  "MKL_NUM_THREADS",
  "OPENBLAS_NUM_THREADS",
  "VECLIB_MAXIMUM_THREADS",
];

export function launchOf(request: ModelRequest, threads: number | undefined): Launch {
  if (kindOf(request.path) !== "python") {
    const permissions = config.tasks.bench.split(" ").filter((word) => word.startsWith("--allow"));
    const project = ["--config", here("../../deno.json"), `--lock=${here("../../deno.lock")}`];
    return {
      command: Deno.execPath(),
      args: ["run", "--quiet", "--no-prompt", ...permissions, ...project, here("host/main.ts")],
      env: { NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1" },
    };
  }
  // Without a limit, each library's own default is its best.
  const isLimited = threads !== undefined && threads < navigator.hardwareConcurrency;
  return {
    command: findInterpreter(request),
    args: ["-u", here("python/fairstep_host.py")],
    env: Object.fromEntries(isLimited ? THREAD_VARIABLES.map((name) => [name, String(threads)]) : []),
    cwd: request.workingFolder && existsSync(request.workingFolder) ? request.workingFolder : undefined,
  };
}

/** `--python`, which may also be an environment's folder, or else the Python that the user's shell would run. */
export function findInterpreter({ path, python }: ModelRequest): string {
  const suffix = Deno.build.os === "windows" ? ".exe" : "";
  const inEnvironment = (folder: string) =>
    ["bin", "Scripts", ""].map((sub) => join(folder, sub, `python${suffix}`));
  const onPath = (...names: string[]) =>
    (Deno.env.get("PATH") ?? "").split(delimiter).filter(Boolean)
      .flatMap((folder) => names.map((name) => join(folder, name + suffix)));
  const active = Deno.env.get("VIRTUAL_ENV") || Deno.env.get("CONDA_PREFIX");
  const candidates = python === undefined
    ? [...active ? inEnvironment(active) : [], ...onPath("python3", "python")]
    : /[/\\]/.test(python)
    ? [python, ...inEnvironment(python)]
    : onPath(python);
  const found = candidates.find((candidate) => existsSync(candidate) && statSync(candidate).isFile());
  if (found) return found;
  throw unusableModel(
    path,
    python === undefined
      ? "there is no Python on the PATH. Activate its environment, or give --python PATH"
      : `there is no Python at ${JSON.stringify(python)}. Check --python`,
  );
}
