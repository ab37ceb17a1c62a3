import { readSafetensors, type Safetensors, writeSafetensors } from "../runtime/formats/safetensors.ts";
import { InputError } from "../runtime/support/errors.ts";
import { builtInSystem, PAPER_SYSTEMS } from "../systems/catalogue.ts";
import { parseEquation } from "../systems/equation_identity.ts";
import { presetsOf } from "../systems/presets/presets.ts";
import { conservesMean } from "../systems/stencils/discretise.ts";
import { type Parameters, parametersOf, type System } from "../systems/system.ts";
import { type Model, networkOf, type Posterior, type TrainingRecord } from "./model.ts";
import { checkModelFits } from "./model_identity.ts";
import type { Head } from "./networks/head.ts";
import { type Network, tensorsOf, type Weights } from "./networks/network.ts";
import { networkFault } from "./networks/network_fault.ts";

const FORMAT = "fairstep-model/1";
/** It has the same tensors and keys, but no `network`, `equation` or `sawSolverOutput`. */
const DENSEED_FORMAT = "denseed/1";
/** A node's fixed values can be far too many for the metadata, so they are stored as a tensor under this prefix. */
const NODE_VALUES = "values.";
const POSTERIOR_PARTS = ["mean", "variance", "deviation"] as const;

export async function writeModel(path: string, model: Model, system: System): Promise<void> {
  checkModelFits(model, system);
  const { head, posterior, training } = model;
  const network = networkOf(model, system);
  const tensors: Safetensors["tensors"] = {};
  for (const { name, shape, learnable } of tensorsOf(network)) {
    tensors[name] = { shape, data: model.weights[name] };
    if (!posterior || !learnable) continue;
    for (const part of POSTERIOR_PARTS) {
      tensors[`swag.${part}.${name}`] = {
        shape: part === "deviation" ? [posterior.rank, ...shape] : shape,
        data: posterior[part][name],
      };
    }
  }
  for (const node of network.nodes) {
    if ("values" in node) {
      tensors[NODE_VALUES + node.name] = { shape: [node.values.length], data: node.values };
    }
  }
  const structured = {
    parameters: model.parameters,
    equation: model.equation,
    network: { ...network, nodes: network.nodes.map((node) => ({ ...node, values: undefined })) },
    sawSolverOutput: model.sawSolverOutput,
    increment: head.kind === "increment" ? { scale: head.scale, centred: head.centred } : undefined,
    calibration: posterior?.calibration,
    training,
  };
  const written = Object.entries(structured).filter(([, value]) => value !== undefined).map((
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
  if (metadata.format !== FORMAT && metadata.format !== DENSEED_FORMAT) {
    const newer = /^(denseed|fairstep-model)\/\d+$/.test(metadata.format ?? "");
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
    PAPER_SYSTEMS.includes(metadata.system)
      ? builtInSystem(metadata.system)
      : refuse(`it does not say what it was trained for. ${remedy}`);
  const under = (prefix: string): Weights =>
    Object.fromEntries(
      Object.entries(tensors)
        .filter(([name]) =>
          prefix ? name.startsWith(prefix) : !name.startsWith("swag.") && !name.startsWith(NODE_VALUES)
        )
        .map(([name, { data }]) => [name.slice(prefix.length), new Float32Array(data)]),
    );
  const damaged = Object.keys(tensors).find((name) => !tensors[name].data.every(Number.isFinite));
  if (damaged) refuse(`its tensor ${JSON.stringify(damaged)} has a value that is not finite. Train it again`);

  const head: Head = metadata.head === "state" ? { kind: "state" } : {
    kind: "increment",
    ...structured<{ scale: number; centred: boolean }>("increment", ["scale"]) ??
      { scale: presetsOf(defaults()).tuned.scale, centred: conservesMean(defaults()) },
  };
  const parameters = structured<Parameters>("parameters", ["length", "points", "dt"]) ??
    parametersOf(defaults());
  const model: Model = {
    system: metadata.system,
    parameters,
    head,
    weights: { log_beta: new Float32Array(1), ...under("") },
  };
  const training = structured<TrainingRecord>("training", ["seconds", "swagSeconds"]);
  if (training) model.training = training;
  if (metadata.format === DENSEED_FORMAT) {
    // The release that wrote this format could train on the residual alone.
    if (training) model.sawSolverOutput = false;
  } else {
    model.network = structured<Network>("network", ["points"]) ??
      refuse(`it has no network entry. ${remedy}`);
    for (const [name, values] of Object.entries(under(NODE_VALUES))) {
      const node = Array.from(model.network.nodes ?? []).find((node) => node?.name === name);
      if (node) Object.assign(node, { values });
    }
    const fault = networkFault(model.network);
    if (fault) refuse(fault);
    if (metadata.equation !== undefined) {
      model.equation = parseEquation(metadata.equation) ?? refuse(`its equation entry is damaged. ${remedy}`);
    }
    if (["true", "false"].includes(metadata.sawSolverOutput)) {
      model.sawSolverOutput = metadata.sawSolverOutput === "true";
    }
  }
  const rank = Object.entries(tensors).find(([name]) => name.startsWith("swag.deviation."))?.[1].shape[0];
  if (rank !== undefined) {
    const [mean, variance, deviation] = POSTERIOR_PARTS.map((part) => under(`swag.${part}.`));
    const calibration = structured<NonNullable<Posterior["calibration"]>>("calibration", ["scale"]);
    model.posterior = { mean, variance, deviation, rank, ...calibration && { calibration } };
  }
  return model;
}
