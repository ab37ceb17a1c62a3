import type { Tensor } from "../../runtime/formats/stored_array.ts";
import { readTorchCheckpoint } from "../../runtime/formats/torch_checkpoint.ts";
import { quoted, reading, shapeText, Unreadable } from "../../runtime/formats/unreadable.ts";
import { product } from "../../runtime/support/arrays.ts";
import { equationRecordOf } from "../../systems/equation_identity.ts";
import { parametersOf, type System } from "../../systems/system.ts";
import type { Model, Posterior } from "../model.ts";
import { denseed } from "../networks/denseed.ts";
import { tensorsOf, type Weights } from "../networks/network.ts";

const NORM_PARTS = { scale: "weight", shift: "bias", mean: "running_mean", var: "running_var" };

/** Reads a checkpoint of Geneva and Zabaras's program, with its SWAG posterior if it has collected one. */
export async function importCheckpoint(path: string, system: System): Promise<Model> {
  const tensors = await readTorchCheckpoint(path);
  return await reading(path, () => modelOf(tensors, system));
}

/** `tensors` are in the order of the network's `state_dict`. */
export function modelOf(tensors: Map<string, Tensor>, system: System): Model {
  const sources = sourceNames(tensors, system);
  const take = (source: string, shape: number[]) => {
    const tensor = tensors.get(source);
    if (tensor?.shape.join() !== shape.join()) {
      const found = tensor ? `is ${shapeText(tensor.shape)}` : "is missing";
      throw otherNetwork(`${quoted(source)} ${found}, where ${system.name} has ${shapeText(shape)}`);
    }
    const values = Float32Array.from(tensor.data);
    if (values.every(Number.isFinite)) return values;
    throw new Unreadable(`${quoted(source)} has a value that is not finite. Use an earlier checkpoint`);
  };
  const network = denseed(system);
  const specs = tensorsOf(network);
  const weights: Weights = Object.fromEntries(
    specs.map(({ name, shape }) => [name, take(sources[name], shape)]),
  );
  const model: Model = {
    system: system.name,
    parameters: parametersOf(system),
    equation: equationRecordOf(system),
    network,
    head: { kind: "state" },
    weights,
  };

  // The posterior of `base.model.log_beta` is in `model_log_beta_mean` and two like it.
  const folder = sources.log_beta.slice(0, sources.log_beta.lastIndexOf("/") + 1);
  const stem = (name: string) =>
    folder + sources[name].slice(folder.length).replace(/^base\./, "").replaceAll(".", "_");
  const snapshots = tensors.get(`${folder}n_models`)?.data[0];
  if (!snapshots) return model;
  const rank = tensors.get(`${stem("log_beta")}_cov_mat_sqrt`)?.shape[0] ?? 0;
  if (rank < 2) throw new Unreadable("its posterior keeps fewer than 2 snapshots. Train with full_cov=True");
  const posterior: Posterior = { mean: {}, variance: {}, deviation: {}, rank };
  for (const { name, shape } of specs.filter(({ learnable }) => learnable)) {
    const mean = posterior.mean[name] = take(`${stem(name)}_mean`, shape);
    // Rounded as their float32 program rounds it, which leaves many variances below zero.
    posterior.variance[name] = take(`${stem(name)}_sq_mean`, shape)
      .map((square, i) => Math.max(square - Math.fround(mean[i] ** 2), 0));
    // Despite its name it holds the latest snapshots, after rows of zeros if there were not yet enough.
    posterior.deviation[name] = take(`${stem(name)}_cov_mat_sqrt`, [rank, product(shape)])
      .map((value, i) => i < (rank - snapshots) * mean.length ? 0 : value - mean[i % mean.length]);
  }
  return { ...model, posterior };
}

/** Their name for each of our tensors. Their three programs name layers differently, so order decides. */
function sourceNames(tensors: Map<string, Tensor>, system: System): Record<string, string> {
  const names = [...tensors.keys()];
  const layers = denseed(system).nodes.filter(({ op }) => op === "convolution");
  const kernels = names.filter((name) => name.endsWith(".weight") && tensors.get(name)!.shape.length > 1);
  const norms = names.filter((name) => name.endsWith(".running_mean")).map((name) =>
    name.replace(/\w+$/, "")
  );
  if (kernels.length !== layers.length || norms.length !== layers.length - 1) {
    throw otherNetwork(
      `it has ${kernels.length} convolutions and ${norms.length} batch norms, where ${system.name} has ` +
        `${layers.length} and ${layers.length - 1}`,
    );
  }
  const bias = kernels.map((name) => name.replace(/weight$/, "bias")).find((name) => tensors.has(name));
  if (bias) throw otherNetwork(`it has the bias ${quoted(bias)}, and DenseED's convolutions have none`);
  return Object.fromEntries([
    ...kernels.map((source, i) => [`${i}.kernel`, source]),
    ...norms.flatMap((stem, i) =>
      Object.entries(NORM_PARTS).map(([ours, theirs]) => [`${i + 1}.${ours}`, stem + theirs])
    ),
    ["log_beta", names.find((name) => name.endsWith("log_beta")) ?? "log_beta"],
  ]);
}

function otherNetwork(cause: string): Unreadable {
  return new Unreadable(`${cause}. Check the system, or export another kind of network to ONNX`);
}
