import { type Node, operationOf } from "../../operations/catalogue.ts";
import type { Layer } from "../../operations/operation.ts";
import type { WebgpuKernels, WebgpuSite } from "../../operations/webgpu_interface.ts";
import type { ActivationPlan } from "./activation_plan.ts";
import type { ParameterLayout } from "./parameter_layout.ts";

/** Tells an operation where its values and tensors lie, and gives its code. */
export function layerKernels(
  layer: Layer<Node>,
  site: Omit<WebgpuSite, "inputs" | "output" | "tensor">,
  plan: ActivationPlan,
  parameters: ParameterLayout,
): WebgpuKernels {
  if (plan.isView(layer.name)) return { forward: [], backward: () => [] };
  return operationOf(layer).webgpu(layer, {
    ...site,
    inputs: layer.inputs.map(plan.valuesOf),
    output: plan.valuesOf(layer.name),
    tensor: (part) => parameters.valuesOf(`${layer.name}.${part}`),
  });
}
