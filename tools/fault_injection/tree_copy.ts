import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import manifest from "../../package.json" with { type: "json" };
import { type Fault, withFault } from "./faults.ts";

const PROJECT = fileURLToPath(new URL("../..", import.meta.url));

/** The source as it is now, in a temporary folder where faults do no harm and later edits do not reach. */
export class TreeCopy implements Disposable {
  readonly #folder = Deno.makeTempDirSync({ prefix: "fairstep-trials-" });

  constructor() {
    for (const name of manifest.files.filter((name) => existsSync(join(PROJECT, name)))) {
      cpSync(join(PROJECT, name), this.path("source", name), { recursive: true });
    }
  }

  path(...parts: string[]): string {
    return join(this.#folder, ...parts);
  }

  /** The program and the arguments that run a command of the copy. */
  commandLine(args: string[]): string[] {
    const config = this.path("source", "deno.json");
    const main = this.path("source", "cli", "main.ts");
    return [Deno.execPath(), "run", "--quiet", "--allow-all", "--config", config, main, ...args];
  }

  spawn(args: string[], cache: string): Deno.ChildProcess {
    const [program, ...rest] = this.commandLine(args);
    const env = { FAIRSTEP_CACHE: cache };
    return new Deno.Command(program, { args: rest, env, stdin: "null", stdout: "piped", stderr: "piped" })
      .spawn();
  }

  /** The fault stays until the result is disposed of. */
  plant(fault: Fault): Disposable {
    const path = this.path("source", fault.file);
    const source = Deno.readTextFileSync(path);
    Deno.writeTextFileSync(path, withFault(source, fault));
    return { [Symbol.dispose]: () => Deno.writeTextFileSync(path, source) };
  }

  [Symbol.dispose](): void {
    Deno.removeSync(this.#folder, { recursive: true });
  }
}
