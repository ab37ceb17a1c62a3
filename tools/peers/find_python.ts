import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cacheFolder } from "../../runtime/support/cache_folder.ts";
import { digest } from "../../runtime/support/digest.ts";
import { messageOf, RunError } from "../../runtime/support/errors.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";

const REQUIREMENTS = fileURLToPath(new URL("requirements.txt", import.meta.url));

/** `FAIRSTEP_PYTHON`, or else a virtual environment in the cache, which gets the peers on first use. */
export async function findPython(note: (line: string) => void): Promise<string> {
  const chosen = Deno.env.get("FAIRSTEP_PYTHON");
  if (chosen) return chosen;
  const folder = cacheFolder("peers", "venv");
  const windows = Deno.build.os === "windows";
  const python = windows ? join(folder, "Scripts", "python.exe") : join(folder, "bin", "python");
  // Written last, so an installation that was cut short is taken up again.
  const receipt = join(folder, "installed");
  const wanted = digest(await Deno.readTextFile(REQUIREMENTS));
  if (await Deno.readTextFile(receipt).catch(() => "") !== wanted) {
    note(`Installing the peers into ${folder}. This downloads several gigabytes, once`);
    await install(windows ? "python" : "python3", "-m", "venv", folder);
    await install(python, "-m", "pip", "install", "--quiet", "--requirement", REQUIREMENTS);
    await writeAtomically(receipt, wanted);
  }
  return python;
}

async function install(command: string, ...args: string[]): Promise<void> {
  try {
    const { success, stdout } = await new Deno.Command(command, { args, stderr: "inherit" }).output();
    if (!success) {
      throw new Error(`"${command} ${args.join(" ")}" failed. ${new TextDecoder().decode(stdout)}`);
    }
  } catch (error) {
    throw new RunError(
      `Cannot install the peers: ${messageOf(error).trim().replace(/\.$/, "")}. They need Python 3.11 or ` +
        "later with venv and pip. Or set FAIRSTEP_PYTHON to a Python that has tools/peers/requirements.txt",
    );
  }
}
