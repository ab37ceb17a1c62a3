import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cacheFolder } from "../../runtime/support/cache_folder.ts";
import { digest } from "../../runtime/support/digest.ts";
import { messageOf, RunError } from "../../runtime/support/errors.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";

/** A set of Python packages. */
export interface Environment {
  /** Names a Python that has them already. */
  variable: string;
  /** Within the cache's `peers`. */
  folder: string;
  /** Relative to this file. */
  requirements: string;
  download: string;
}

const PEERS_ENVIRONMENT: Environment = {
  variable: "FAIRSTEP_PYTHON",
  folder: "venv",
  requirements: "requirements.txt",
  download: "several gigabytes",
};

export const APEBENCH_ENVIRONMENT: Environment = {
  variable: "FAIRSTEP_APEBENCH_PYTHON",
  folder: "apebench",
  requirements: "apebench/requirements.txt",
  download: "a few hundred megabytes",
};

/** The Python that the environment's variable names, or else a virtual one in the cache, which is filled on first use. */
export async function findPython(
  note: (line: string) => void,
  environment: Environment = PEERS_ENVIRONMENT,
): Promise<string> {
  const chosen = Deno.env.get(environment.variable);
  if (chosen) return chosen;
  const folder = cacheFolder("peers", environment.folder);
  const requirements = fileURLToPath(new URL(environment.requirements, import.meta.url));
  const windows = Deno.build.os === "windows";
  const python = windows ? join(folder, "Scripts", "python.exe") : join(folder, "bin", "python");
  // Written last, so an installation that was cut short is taken up again.
  const receipt = join(folder, "installed");
  const wanted = digest(await Deno.readTextFile(requirements));
  if (await Deno.readTextFile(receipt).catch(() => "") !== wanted) {
    note(`Installing the peers into ${folder}. This downloads ${environment.download}, once`);
    await install(environment, windows ? "python" : "python3", "-m", "venv", folder);
    await install(environment, python, "-m", "pip", "install", "--quiet", "--requirement", requirements);
    await writeAtomically(receipt, wanted);
  }
  return python;
}

async function install(
  { variable, requirements }: Environment,
  command: string,
  ...args: string[]
): Promise<void> {
  try {
    const { success, stdout } = await new Deno.Command(command, { args, stderr: "inherit" }).output();
    if (!success) {
      throw new Error(`"${command} ${args.join(" ")}" failed. ${new TextDecoder().decode(stdout)}`);
    }
  } catch (error) {
    throw new RunError(
      `Cannot install the peers: ${messageOf(error).trim().replace(/\.$/, "")}. They need Python 3.11 or ` +
        `later with venv and pip. Or set ${variable} to a Python that has tools/peers/${requirements}`,
    );
  }
}
