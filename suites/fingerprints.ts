import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { digest } from "../runtime/support/digest.ts";
import { RunError } from "../runtime/support/errors.ts";
import { Random } from "../runtime/support/random.ts";
import { VERSION } from "../runtime/support/version.ts";
import { parametersOf, type System } from "../systems/system.ts";

const BASE = ["runtime/support", "runtime/kernels", "systems", "suites/cache.ts"];
const TRUTH = [...BASE, "solvers", "suites/accuracy/truth.ts"];
const MODEL = [...BASE, "runtime/formats", "runtime/devices", "surrogate", "suites/platform"];

/** The source that each kind of stored result depends on. */
const SOURCES = { truth: TRUTH, model: MODEL, scores: [...TRUTH, ...MODEL, "suites", "models"] };

const digests = new Map<string, string>();

/** Changes whenever the code that makes this kind of result does. */
export function codeFingerprint(kind: keyof typeof SOURCES): string {
  return digest(VERSION, ...SOURCES[kind].map(sourceFingerprint));
}

/** A missing source is an error: after a rename, the caches would otherwise stop following that code. */
export function sourceFingerprint(source: string): string {
  const url = new URL(`../${source}`, import.meta.url);
  // Code imported from a URL cannot be listed, but then the URL names its version.
  if (url.protocol !== "file:") return url.href;
  if (!digests.has(source)) {
    if (!existsSync(url)) {
      throw new RunError(
        `Cannot fingerprint the source ${JSON.stringify(source)}: it is missing. ` +
          "Install fairstep again, or after a move update the list in suites/fingerprints.ts",
      );
    }
    digests.set(source, pathFingerprint(fileURLToPath(url)));
  }
  return digests.get(source)!;
}

/** Of a file's bytes, or of everything in a folder but its hidden files. */
export function pathFingerprint(path: string): string {
  if (!existsSync(path)) return "missing";
  if (Deno.statSync(path).isFile) return digest(readFileSync(path));
  const names = readdirSync(path).filter((name) => !name.startsWith(".")).sort();
  return digest(...names.flatMap((name) => [name, pathFingerprint(join(path, name))]));
}

/** Changes with a user's equation. Its functions are known by their text and by a state that they make. */
export function systemFingerprint(system: System): string {
  const { trainingState, testSeed } = system;
  const sample = system.trainingState(new Random(0, "fingerprint"));
  return digest(
    JSON.stringify(system),
    `${trainingState}`,
    `${testSeed}`,
    sample.join(),
    casesKey(system, 0),
  );
}

/** Equal for two runs whose test cases start alike, whatever the code of their solvers and networks. */
export function casesKey(system: System, seed: number): string {
  const sample = Float32Array.from(system.testSeed(new Random(0, "fingerprint")));
  return digest(JSON.stringify([system.name, parametersOf(system), system.spinUpSteps, seed]), sample.join());
}
