// An exported network remembers what it was trained for, in ONNX's table of metadata.
import { PbfReader } from "pbf";
import { type EquationRecord, parseEquation } from "../../systems/equation_identity.ts";
import { flagFor } from "../../systems/parameters.ts";
import { type Parameters, parametersOf, type System } from "../../systems/system.ts";
import { unusableModel } from "../external/model_error.ts";
import { equationMismatch, parameterMismatch } from "../model_identity.ts";

export const METADATA_FIELD = 14;
const PREFIX = "fairstep.";

export function isOnnxFile(path: string): boolean {
  return /\.onnx$/i.test(path);
}

export function originMetadata(system: System, equation?: EquationRecord): [key: string, value: string][] {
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
): Promise<{ system?: string; parameters: Partial<Parameters>; equation?: EquationRecord }> {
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
  const numbers = [...entries]
    .filter(([key, value]) => key?.startsWith(PREFIX) && value?.trim() && Number.isFinite(Number(value)))
    .map(([key, value]) => [key.slice(PREFIX.length), Number(value)]);
  const equation = parseEquation(entries.get(`${PREFIX}equation`) ?? "");
  return {
    system: entries.get(`${PREFIX}system`),
    parameters: Object.fromEntries(numbers),
    ...equation && { equation },
  };
}

export async function checkOnnxOrigin(path: string, system: System): Promise<void> {
  const origin = await readOnnxOrigin(path);
  const refuse = (rest: string) => unusableModel(path, rest);
  if (origin.system !== undefined && origin.system !== system.name) {
    throw refuse(`it was made for ${origin.system}, not ${system.name}. Name that system, or another model`);
  }
  const differing = origin.system && parameterMismatch(origin.parameters as Parameters, system);
  if (differing) {
    const { name, trained, wanted } = differing;
    throw refuse(`its ${name} is ${trained}, not ${wanted}. Use ${flagFor(name, trained)}`);
  }
  const mismatch = equationMismatch(origin.equation, system);
  if (mismatch) throw refuse(mismatch);
}
