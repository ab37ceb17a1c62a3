import { readSafetensors, type Safetensors, writeSafetensors } from "../runtime/formats/safetensors.ts";
import { product } from "../runtime/support/arrays.ts";
import { InputError } from "../runtime/support/errors.ts";
import { builtInSystem, SYSTEM_NAMES } from "../systems/catalogue.ts";
import { conservesMean } from "../systems/stencils/discretise.ts";
import { type Parameters, parametersOf, type System } from "../systems/system.ts";
import type { Model, Posterior, TrainingRecord } from "./model.ts";
import { type Head, tensorsOf, type Weights } from "./networks/network.ts";

const FORMAT = "denseed/1";
const POSTERIOR_PARTS = ["mean", "variance", "deviation"] as const;

export async function writeModel(path: string, model: Model, system: System): Promise<void> {
  checkModelFits(model, system);
  const { head, posterior, training } = model;
  const tensors: Safetensors["tensors"] = {};
  for (const { name, shape, learnable } of tensorsOf(system)) {
    tensors[name] = { shape, data: model.weights[name] };
    if (!posterior || !learnable) continue;
    for (const part of POSTERIOR_PARTS) {
      tensors[`swag.${part}.${name}`] = {
        shape: part === "deviation" ? [posterior.rank, ...shape] : shape,
        data: posterior[part][name],
      };
    }
  }
  const structured = {
    parameters: model.parameters,
    increment: head.kind === "increment" ? { scale: head.scale, centred: head.centred } : undefined,
    calibration: posterior?.calibration,
    training,
  };
  const written = Object.entries(structured).filter(([, value]) => value).map((
    [key, value],
  ) => [key, JSON.stringify(value)]);
  // These repeat parts of `training`, for tools that show a file's metadata.
  const summary = training &&
    { recipe: training.recipe.name, seed: String(training.seed), version: training.version };
  const metadata = {
    format: FORMAT,
    system: model.system,
    head: head.kind,
    ...summary,
    ...Object.fromEntries(written),
  };
  await writeSafetensors(path, { tensors, metadata });
}

export async function readModel(path: string): Promise<Model> {
  const { tensors, metadata } = await readSafetensors(path);
  const refuse = (why: string): never => {
    throw new InputError(`Cannot read the model ${JSON.stringify(path)}: ${why}`);
  };
  const remedy = "Use a file that `train` or `import` wrote";
  if (metadata.format !== FORMAT) {
    const newer = /^denseed\/\d+$/.test(metadata.format ?? "");
    refuse(
      `its format is ${JSON.stringify(metadata.format ?? "not stated")}, not "${FORMAT}". ` +
        (newer ? "Upgrade fairstep" : remedy),
    );
  }
  if (!metadata.system || !["state", "increment"].includes(metadata.head)) {
    refuse(`it names no system, or no known head. ${remedy}`);
  }
  const structured = <T>(key: string, numbers: string[]): T | undefined => {
    if (metadata[key] === undefined) return undefined;
    try {
      const value = JSON.parse(metadata[key]);
      if (numbers.every((name) => Number.isFinite(value[name]) && value[name] >= 0)) return value;
    } catch { /* refused below */ }
    return refuse(`its ${key} entry is damaged. ${remedy}`);
  };
  const defaults = (): System =>
    SYSTEM_NAMES.includes(metadata.system)
      ? builtInSystem(metadata.system)
      : refuse(`it does not say what it was trained for. ${remedy}`);
  const under = (prefix: string): Weights =>
    Object.fromEntries(
      Object.entries(tensors)
        .filter(([name]) => prefix ? name.startsWith(prefix) : !name.startsWith("swag."))
        .map(([name, { data }]) => [name.slice(prefix.length), new Float32Array(data)]),
    );
  const damaged = Object.keys(tensors).find((name) => !tensors[name].data.every(Number.isFinite));
  if (damaged) refuse(`its tensor ${JSON.stringify(damaged)} has a value that is not finite. Train it again`);

  const head: Head = metadata.head === "state" ? { kind: "state" } : {
    kind: "increment",
    ...structured<{ scale: number; centred: boolean }>("increment", ["scale"]) ??
      { scale: defaults().tuned.scale, centred: conservesMean(defaults()) },
  };
  const parameters = structured<Parameters>("parameters", ["length", "points", "dt"]) ?? defaults();
  const model: Model = {
    system: metadata.system,
    parameters: parametersOf(parameters),
    head,
    weights: { log_beta: new Float32Array(1), ...under("") },
  };
  const training = structured<TrainingRecord>("training", ["seconds", "swagSeconds"]);
  if (training) model.training = training;
  const rank = tensors["swag.deviation.0.kernel"]?.shape[0];
  if (rank !== undefined) {
    const [mean, variance, deviation] = POSTERIOR_PARTS.map((part) => under(`swag.${part}.`));
    const calibration = structured<NonNullable<Posterior["calibration"]>>("calibration", ["scale"]);
    model.posterior = { mean, variance, deviation, rank, ...calibration && { calibration } };
  }
  return model;
}

/** Refuses a model that was made for another system, other parameters or other layers. */
export function checkModelFits(model: Model, system: System): void {
  const elsewhere = model.system === system.name ? "" : ` on ${system.name}`;
  const refuse = (why: string): never => {
    throw new InputError(`Cannot run the ${model.system} model${elsewhere}: ${why}`);
  };
  if (model.system !== system.name) {
    refuse(`it was trained for another system. Name ${model.system}, or train one for ${system.name}`);
  }
  for (const [key, wanted] of Object.entries(parametersOf(system))) {
    const trained = model.parameters[key as keyof Parameters] ?? NaN;
    if (!(Math.abs(trained / wanted - 1) < 1e-6)) {
      refuse(`it needs ${key} ${trained}, found ${wanted}. Train one with --${key} ${wanted}`);
    }
  }
  const { weights, posterior } = model;
  for (const { name, shape, learnable } of tensorsOf(system)) {
    const needed: [Weights, number][] = [[weights, 1]];
    if (posterior && learnable) {
      needed.push([posterior.mean, 1], [posterior.variance, 1], [posterior.deviation, posterior.rank]);
    }
    if (needed.some(([arrays, copies]) => arrays[name]?.length !== copies * product(shape))) {
      refuse(`its tensor "${name}" is missing or is not ${shape.join(" × ")}. Train the model again`);
    }
  }
}
