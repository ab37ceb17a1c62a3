// An exported network remembers what it was trained for, in ONNX's table of metadata.
import { PbfReader } from "pbf";
import { parseEquation } from "../../systems/equation_identity.ts";
import { type Parameters, parametersOf, type System, type Term } from "../../systems/system.ts";
import { unusableModel } from "../external/unusable_model.ts";
import { equationMismatch } from "../model_identity.ts";

export const METADATA_FIELD = 14;
const PREFIX = "fairstep.";

export function isOnnxFile(path: string): boolean {
  return /\.onnx$/i.test(path);
}

export function originMetadata(system: System, equation?: Term[][]): [key: string, value: string][] {
  return Object.entries({
    system: system.name,
    ...parametersOf(system),
    ...equation && { equation: JSON.stringify(equation) },
  })
    .map(([key, value]) => [PREFIX + key, String(value)]);
}

/** What a file says that it was made for. Modules and other people's files say nothing. */
export async function readOnnxOrigin(
  path: string,
): Promise<{ system?: string; parameters: Partial<Parameters>; equation?: Term[][] }> {
  const entries = new Map<string, string>();
  if (!isOnnxFile(path)) return { parameters: {} };
  try {
    const reader = new PbfReader(await Deno.readFile(path));
    reader.readFields((field) => {
      if (field !== METADATA_FIELD) return;
      const [key, value] = reader.readMessage<string[]>(
        (part, pair) => pair[part - 1] = reader.readString(),
        [],
      );
      entries.set(key, value);
    }, undefined);
  } catch {
    throw unusableModel(path, "there is no readable ONNX file of that name. Check the path");
  }
  const numbers = ["length", "points", "dt", "nu"].map((key) =>
    [key, Number(entries.get(PREFIX + key))] as const
  );
  return {
    system: entries.get(`${PREFIX}system`),
    parameters: Object.fromEntries(numbers.filter(([, value]) => value > 0)),
    equation: parseEquation(entries.get(`${PREFIX}equation`) ?? ""),
  };
}

export async function checkOnnxOrigin(path: string, system: System): Promise<void> {
  const origin = await readOnnxOrigin(path);
  const refuse = (rest: string) => unusableModel(path, rest);
  if (origin.system !== undefined && origin.system !== system.name) {
    throw refuse(`it was made for ${origin.system}, not ${system.name}. Name that system, or another model`);
  }
  for (const [key, value] of Object.entries(origin.parameters)) {
    const ours = system[key as keyof Parameters] ?? 0;
    if (Math.abs(ours / value - 1) > 1e-6) {
      throw refuse(`its ${key} is ${value}, not ${ours}. Use --${key} ${value}`);
    }
  }
  const mismatch = equationMismatch(origin.equation, system);
  if (mismatch) throw refuse(mismatch);
}
