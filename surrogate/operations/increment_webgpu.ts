import type { CaseValues } from "../../runtime/devices/webgpu/tasks/arrays.ts";
import { sumsOf } from "../../runtime/devices/webgpu/tasks/sums.ts";
import { forEachOf, type Launch } from "../../runtime/devices/webgpu/tasks/task.ts";
import { float } from "../../runtime/devices/webgpu/wgsl.ts";
import type { IncrementNode } from "./increment.ts";
import type { Layer } from "./operation.ts";
import type { WebgpuKernels, WebgpuSite } from "./webgpu_interface.ts";

export function webgpuIncrement(
  { scale, centred, outputShape: { channels, rows, points } }: Layer<IncrementNode>,
  { cases, inputs: [x, window], output, scratch }: WebgpuSite,
): WebgpuKernels {
  const newestOf = (values: CaseValues): CaseValues => values.slice(values.length - x.length, x.length);

  /** Runs `code` for value `j` of case `n`, with `change` = scale · C source. */
  function withChange(source: CaseValues, code: string): Launch[] {
    const value = source.at("n", "j");
    if (!centred) {
      return [[forEachOf({ n: cases, j: x.length }, `let change = ${float(scale)} * ${value}; ${code}`)]];
    }
    const place = `let j = which % ${channels}u * ${rows * points}u + i;`;
    return sumsOf({
      sums: cases * channels,
      terms: rows * points,
      first: `let n = which / ${channels}u;`,
      term: `${place} total.x += ${value};`,
      spread: `${place} let change = ${float(scale)} * (${value} - total.x * ${
        float(1 / (rows * points))
      }); ${code}`,
    }, scratch);
  }

  return {
    forward: withChange(x, `${output.at("n", "j")} = ${newestOf(window).at("n", "j")} + change;`),
    // C is symmetric, so it carries the gradient back too. Where x overlaps the window it is the window, so one thread
    // may add to both.
    backward: ({ outputGradient: g, inputGradients: [ofX, ofWindow] }) =>
      withChange(
        g,
        `
        ${ofX ? `${ofX.at("n", "j")} += change;` : ""}
        ${ofWindow ? `${newestOf(ofWindow).at("n", "j")} += ${g.at("n", "j")};` : ""}`,
      ),
  };
}
