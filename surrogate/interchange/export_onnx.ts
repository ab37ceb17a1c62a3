import { range } from "../../runtime/support/arrays.ts";
import { stateShape, type System } from "../../systems/system.ts";
import type { Model } from "../model.ts";
import { layersOf, NORM_EPSILON } from "../networks/network.ts";
import { OnnxGraph } from "./onnx_graph.ts";
import { originMetadata } from "./onnx_origin.ts";

/** One step of a network, head included, from `window` `[case, history · field, (y,) x]` to `next`. */
export function exportOnnx(system: System, { head, weights }: Pick<Model, "head" | "weights">): Uint8Array {
  const graph = new OnnxGraph();
  const axes = range(system.dims).map((axis) => axis + 2);
  const alongGrid = (value: number): number[] => axes.map(() => value);
  const weight = (name: string, shape?: number[]) => graph.constant(weights[name], shape, name);
  const slice = (value: string, axis: number, start: number, end: number) =>
    graph.node("Slice", [
      value,
      ...[start, end, axis].map((n) => graph.constant(BigInt64Array.of(BigInt(n)))),
    ]);

  const layers = layersOf(system);
  let value = "window";
  let points = system.points;
  for (const [i, layer] of layers.entries()) {
    let y = value;
    if (layer.norm) {
      const statistics = ["scale", "shift", "mean", "var"].map((part) => weight(`${i}.${part}`));
      y = graph.node("Relu", [
        graph.node("BatchNormalization", [y, ...statistics], { epsilon: { float: NORM_EPSILON } }),
      ]);
    }
    if (layer.upsample) {
      const nearest = {
        mode: "nearest",
        nearest_mode: "floor",
        coordinate_transformation_mode: "asymmetric",
      };
      y = graph.node("Resize", [y, "", graph.constant(Float32Array.of(1, 1, ...alongGrid(2)))], nearest);
      points *= 2;
    }
    // Pad can wrap only from operator set 19 on. Slices run everywhere.
    const reach = layer.kernel >> 1;
    for (const axis of reach ? axes : []) {
      y = graph.node("Concat", [slice(y, axis, points - reach, points), y, slice(y, axis, 0, reach)], {
        axis,
      });
    }
    const kernel = weight(`${i}.kernel`, [layer.outputs, layer.inputs, ...alongGrid(layer.kernel)]);
    y = graph.node("Conv", [y, kernel], {
      kernel_shape: alongGrid(layer.kernel),
      strides: alongGrid(layer.stride),
    });
    points /= layer.stride;
    value = layer.append ? graph.node("Concat", [value, y], { axis: 1 }) : y;
  }

  const channels = layers[0].inputs;
  const [fields, ...grid] = stateShape(system);
  if (head.kind === "increment") {
    if (head.centred) value = graph.node("Sub", [value, graph.node("ReduceMean", [value], { axes })]);
    const increment = graph.node("Mul", [value, graph.constant(Float32Array.of(head.scale))]);
    value = graph.node("Add", [slice("window", 1, channels - fields, channels), increment]);
  }
  graph.node("Identity", [value], {}, "next");
  return graph.encode(["window", [channels, ...grid]], ["next", [fields, ...grid]], originMetadata(system));
}
