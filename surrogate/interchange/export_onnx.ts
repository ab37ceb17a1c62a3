import { stateShape, type System } from "../../systems/system.ts";
import { type Model, stepOf } from "../model.ts";
import { layersOf, tensorsOf } from "../networks/network.ts";
import { operationOf } from "../operations/catalogue.ts";
import { WINDOW } from "../operations/operation.ts";
import { OnnxGraph } from "./onnx_graph.ts";
import { originMetadata } from "./onnx_origin.ts";

/** One step of a network, head included, from `window` `[case, history · field, (y,) x]` to `next`. */
export function exportOnnx(
  system: System,
  model: Pick<Model, "network" | "head" | "weights" | "equation">,
): Uint8Array {
  const network = stepOf(model, system);
  const graph = new OnnxGraph();
  const shapes = new Map(tensorsOf(network).map(({ name, shape }) => [name, shape]));
  const tensor = (name: string): string => graph.constant(model.weights[name], shapes.get(name), name);

  const onnxNames = new Map([[WINDOW, "window"]]);
  for (const layer of layersOf(network)) {
    const inputs = layer.inputs.map((name) => onnxNames.get(name)!);
    const site = { graph, inputs, tensor: (part: string) => tensor(`${layer.name}.${part}`) };
    onnxNames.set(layer.name, operationOf(layer).onnx(layer, site));
  }
  graph.node("Identity", [onnxNames.get(network.nodes.at(-1)!.name)!], {}, "next");

  const [fields, ...grid] = stateShape(system);
  const metadata = originMetadata(system, model.equation);
  return graph.encode(["window", [network.history * fields, ...grid]], ["next", [fields, ...grid]], metadata);
}
