import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { dirname, resolve } from "node:path";
import { PbfReader } from "pbf";
import { digest } from "../../runtime/support/digest.ts";
import { kindOf, type ModelRequest, requestOf } from "./model_request.ts";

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
  if (kindOf(path) === "onnx") { for (const file of await externalWeights(path)) files.add(file); }
  // A set's loop also visits what is added on the way, which follows imports of imports.
  if (kindOf(path) === "module") {
    for (const file of files) for (const other of await localImports(file)) files.add(other);
  }
  for (const file of alsoRead) files.add(file);
  const contents: string[] = [];
  for (const file of files) contents.push(await fileDigest(file));
  return digest(JSON.stringify(Object.entries(options).sort()), ...contents);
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

type OnnxMessage =
  | "model"
  | "function"
  | "graph"
  | "node"
  | "attribute"
  | "sparseTensor"
  | "tensor"
  | "entry";

/** The fields of onnx.proto, by number, that can lead from a model to a tensor's `external_data` entries. */
const WAYS_TO_TENSORS: Record<OnnxMessage, Record<number, OnnxMessage>> = {
  model: { 7: "graph", 25: "function" },
  function: { 7: "node", 11: "attribute" },
  graph: { 1: "node", 5: "tensor", 15: "sparseTensor" },
  node: { 5: "attribute" },
  attribute: { 5: "tensor", 6: "graph", 10: "tensor", 11: "graph", 22: "sparseTensor", 23: "sparseTensor" },
  sparseTensor: { 1: "tensor", 2: "tensor" },
  tensor: { 13: "entry" },
  entry: {},
};

/** The files beside an ONNX model that hold some of its tensors. */
async function externalWeights(path: string): Promise<string[]> {
  const locations = new Set<string>();
  try {
    const reader = new PbfReader(await Deno.readFile(path));
    const visit = (message: OnnxMessage) => (field: number) => {
      const inner = WAYS_TO_TENSORS[message][field];
      if (inner === "entry") {
        const [key, value] = reader.readMessage<string[]>(
          (part, pair) => pair[part - 1] = reader.readString(),
          [],
        );
        if (key === "location") locations.add(value);
      } else if (inner) reader.readMessage(visit(inner), undefined);
    };
    reader.readFields(visit("model"), undefined);
  } catch {
    // A broken file is refused when it is loaded. Its own bytes still make a fingerprint.
  }
  return [...locations].sort().map((location) => resolve(dirname(path), location));
}
