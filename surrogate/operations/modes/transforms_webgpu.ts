import type { CaseValues } from "../../../runtime/devices/webgpu/tasks/arrays.ts";
import { type AxisProduct, planeProducts } from "../../../runtime/devices/webgpu/tasks/plane_products.ts";
import type { Launch } from "../../../runtime/devices/webgpu/tasks/task.ts";
import type { Layer } from "../operation.ts";
import type { WebgpuKernels, WebgpuSite } from "../webgpu_interface.ts";
import { modeCount, transformMatrices } from "./modes.ts";
import type { FromModesNode, ToModesNode } from "./transforms.ts";

/** Either operation goes one way between a grid and a list, and its gradient goes the other way by the same matrices. */
export function webgpuTransform(layer: Layer<ToModesNode | FromModesNode>, site: WebgpuSite): WebgpuKernels {
  const { op, name, modes, modesY, dims } = layer;
  const { cases, costs, inputs: [input], output, table, scratch } = site;
  const grid = op === "toModes" ? layer.inputShapes[0] : layer.outputShape;
  const { channels, rows, points } = grid;
  const lengths = { grid: rows * points, list: 2 * modeCount(layer) };
  const matrix = (axis: "alongX" | "alongY", columns: number) => (row: string, column: string): string =>
    table(`${name} ${axis}`, () => transformMatrices(op, layer, grid)[axis]).at(
      `(${row}) * ${columns}u + (${column})`,
    );
  const alongX = matrix("alongX", points);
  const alongY = matrix("alongY", 2 * rows);

  // [y, x] becomes [(kx, part), y], and then [(part, y mode), kx].
  const toList: AxisProduct[] = dims === 1 ? [{ size: 2 * modes, depth: points, entry: alongX }] : [
    { size: 2 * modes, depth: points, entry: (row, x) => alongX(`${row} % 2u * ${modes}u + ${row} / 2u`, x) },
    {
      size: 2 * modesY,
      depth: 2 * rows,
      entry: (row, k) => alongY(row, `${k} % ${rows}u * 2u + ${k} / ${rows}u`),
    },
  ];
  // The list is read as [kx, (part, y mode)]. It becomes [(y, part), kx], and then [y, x].
  const toGrid: AxisProduct[] = [
    ...dims === 1
      ? []
      : [{ size: 2 * rows, depth: 2 * modesY, entry: (row: string, k: string) => alongY(k, row) }],
    { size: points, depth: 2 * modes, entry: (x, k) => alongX(k, x), staysLast: true },
  ];
  const inList = (index: string): string =>
    dims === 1 ? index : `(${index}) % ${2 * modesY}u * ${modes}u + (${index}) / ${2 * modesY}u`;

  function transform(
    from: "grid" | "list",
    source: CaseValues,
    target: CaseValues,
    assignment: "=" | "+=",
  ): Launch[] {
    const at = (values: CaseValues, length: number, plane: string, index: string): string =>
      values.at(`${plane} / ${channels}u`, `${plane} % ${channels}u * ${length}u + (${index})`);
    const isFromGrid = from === "grid";
    return planeProducts(
      {
        planes: cases * channels,
        length: lengths[from],
        load: (plane, index) => at(source, lengths[from], plane, isFromGrid ? index : inList(index)),
        products: isFromGrid ? toList : toGrid,
        store: (plane, index, value) =>
          `${at(target, lengths[isFromGrid ? "list" : "grid"], plane, index)} ${assignment} ${value};`,
      },
      costs,
      scratch,
    );
  }

  const [forth, back] = op === "toModes" ? ["grid", "list"] as const : ["list", "grid"] as const;
  return {
    forward: transform(forth, input, output, "="),
    backward: ({ outputGradient, inputGradients: [ofInput] }) =>
      transform(back, outputGradient, ofInput!, "+="),
  };
}
