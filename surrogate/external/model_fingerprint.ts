import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { dirname, resolve } from "node:path";
import { digest } from "../../runtime/support/digest.ts";
import { typedKey } from "./model_options.ts";
import { kindOf, type ModelRequest, requestOf } from "./model_request.ts";
import { externalWeights } from "./onnx_file.ts";

/**
 * Changes with a model's file, its options, an ONNX model's external weights, the local modules that a TypeScript
 * model imports, and `alsoRead`. It does not depend on the model's name or on where its folder lies.
 */
export async function modelFingerprint(
  model: ModelRequest | string,
  alsoRead: string[] = [],
): Promise<string> {
  const { path, options = {} } = requestOf(model);
  const files = new Set([resolve(path)]);
  for (const file of kindOf(path) === "onnx" ? await externalWeights(path) : []) files.add(file);
  // A set's loop also visits what is added on the way, which follows imports of imports.
  if (kindOf(path) === "module") {
    for (const file of files) for (const other of await localImports(file)) files.add(other);
  }
  for (const file of alsoRead) files.add(file);
  const contents: string[] = [];
  for (const file of files) contents.push(await fileDigest(file));
  return digest(
    JSON.stringify(Object.entries(options).map(([key, value]) => [typedKey(key), value]).sort()),
    ...contents,
  );
}

/** Streamed, since weights can be larger than memory. */
async function fileDigest(path: string): Promise<string> {
  const hash = createHash("sha256");
  try {
    for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 20 })) hash.update(chunk);
  } catch {
    return "unreadable";
  }
  return hash.digest("hex");
}

async function localImports(path: string): Promise<string[]> {
  const source = await Deno.readTextFile(path).catch(() => "");
  const imports = source.matchAll(/\b(?:from|import)\s*\(?\s*["'](\.\.?\/[^"']+)["']/g);
  return [...imports].map(([, specifier]) => resolve(dirname(path), specifier));
}
