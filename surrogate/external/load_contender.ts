import { existsSync } from "node:fs";
import { basename } from "node:path";
import type { Contender } from "../../systems/contender.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { checkOnnxOrigin, isOnnxFile } from "../interchange/onnx_origin.ts";
import { openModuleStepper } from "./module_stepper.ts";
import { openOnnxStepper } from "./onnx_stepper.ts";
import { stepperContender } from "./stepper.ts";
import { unusableModel } from "./unusable_model.ts";

/** Whether a file is a model of the user's own kind, and not one of our networks. */
export function isExternalModel(path: string): boolean {
  return isOnnxFile(path) || /\.m?[tj]s$/.test(path);
}

/** An ONNX file or a TypeScript module as a contender. One trial step finds a misfit before any long work. */
export async function loadContender(
  path: string,
  system: System,
  { threads }: { threads?: number } = {},
): Promise<{ name: string; contender: Contender }> {
  const refuse = (rest: string) => unusableModel(path, rest);
  if (!existsSync(path) || !Deno.statSync(path).isFile) throw refuse("no such file. Check the path");
  if (!isExternalModel(path)) throw refuse("its kind is not known. Name an .onnx, .ts or .js file");
  await checkOnnxOrigin(path, system);
  const contender = stepperContender(
    system,
    () => isOnnxFile(path) ? openOnnxStepper(path, system, threads) : openModuleStepper(path, system),
  );

  const trial = await contender.open({ cases: 2, frames: 1 });
  try {
    await trial.start(new Float64Array(2 * stateSize(system)));
    await trial.advance(1);
  } finally {
    trial.close();
  }
  return { name: basename(path), contender };
}
