import { matrixProduct, slicesFor } from "../../runtime/devices/webgpu/tasks/matrix_product.ts";
import { float } from "../../runtime/devices/webgpu/wgsl.ts";
import type { DenseNode } from "./dense.ts";
import type { Layer } from "./operation.ts";
import type { WebgpuKernels, WebgpuSite } from "./webgpu_interface.ts";

export function webgpuDense(
  { gain }: Layer<DenseNode>,
  { cases, members, costs, inputs: [x], output: y, tensor }: WebgpuSite,
): WebgpuKernels {
  const [inputs, outputs] = [x.length, y.length];
  const weight = (o: string, i: string): string => tensor("kernel").at("batch", `${o} * ${inputs}u + ${i}`);
  const n = `batch * ${cases / members}u + row`;
  const forward = matrixProduct({
    batches: members,
    rows: cases / members,
    columns: outputs,
    depth: inputs,
    left: { code: `let value = ${x.at(n, "k")};` },
    right: { code: `let value = ${weight("column", "k")};` },
    store: `${y.at(n, "column")} = ${float(gain)} * (result + ${tensor("bias").at("batch", "column")});`,
  }, costs);

  return {
    forward: [[forward]],
    backward({ outputGradient: g, inputGradients: [ofX], tensorGradient }) {
      // The bias is the weight of one more input, which is always 1.
      const size = { rows: outputs, columns: inputs + 1, depth: cases };
      const slices = slicesFor(size, costs);
      const isBias = `column == ${inputs}u`;
      const ofTensors = matrixProduct({
        ...size,
        slices,
        left: { code: `let value = ${g.at("k", "row")};`, isTransposed: true },
        right: {
          code: `let value = select(${x.at("k", `min(column, ${inputs - 1}u)`)}, 1.0, ${isBias});`,
          isTransposed: true,
        },
        store: `
          if (${isBias}) { ${tensorGradient("bias", slices).at("slice", "row")} += ${float(gain)} * result; }
          else { ${tensorGradient("kernel", slices).at("slice", `row * ${inputs}u + column`)} += ${
          float(gain)
        } * result; }`,
      }, costs);
      if (!ofX) return [[ofTensors]];
      const ofInput = matrixProduct({
        rows: cases,
        columns: inputs,
        depth: outputs,
        left: { code: `let value = ${g.at("row", "k")};` },
        right: { code: `let value = ${weight("k", "column")};`, isTransposed: true },
        store: `${ofX.at("row", "column")} += ${float(gain)} * result;`,
      }, costs);
      return [[ofTensors, ofInput]];
    },
  };
}
