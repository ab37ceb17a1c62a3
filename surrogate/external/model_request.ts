import { basename } from "node:path";
import { isOnnxFile } from "../interchange/onnx_origin.ts";

/** One `--model`, with all that the command line said about it. It is plain JSON, so a run can store it. */
export interface ModelRequest {
  /** What reports and histories call it. The default is the file's name. */
  name: string;
  path: string;
  /** Model options as they were typed. They overrule what the model says about itself. */
  options?: Record<string, string>;
  /** For a Python model: its interpreter, and the folder that its relative paths start from. */
  python?: string;
  workingFolder?: string;
  /** How long it may take over loading or over one call, before it counts as hung. */
  timeoutSeconds?: number;
}

/** `network` is one of our own `.safetensors` files. */
export type ModelKind = "python" | "onnx" | "module" | "network";

/** A bare path is a request with no options. */
export function requestOf(model: ModelRequest | string): ModelRequest {
  return typeof model === "string" ? { name: basename(model), path: model } : model;
}

export function kindOf(path: string): ModelKind | undefined {
  if (isOnnxFile(path)) return "onnx";
  if (/\.py$/i.test(path)) return "python";
  if (/\.m?[tj]s$/.test(path)) return "module";
  if (/\.safetensors$/i.test(path)) return "network";
}
