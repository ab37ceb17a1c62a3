import type { CaseValues } from "../../../runtime/devices/webgpu/tasks/arrays.ts";
import { forEachOf } from "../../../runtime/devices/webgpu/tasks/task.ts";
import type { Layer } from "../operation.ts";
import { memberOf, type WebgpuKernels, type WebgpuSite } from "../webgpu_interface.ts";
import { modeCount } from "./modes.ts";
import type { SpectralMixNode } from "./spectral_mix.ts";

/** Each thread sums one complex number. Neighbouring threads take neighbouring modes, so every load is coalesced. */
export function webgpuSpectralMix(layer: Layer<SpectralMixNode>, site: WebgpuSite): WebgpuKernels {
  const { cases, inputs: [x], output: y, tensor } = site;
  const count = modeCount(layer);
  const [inputs, outputs] = [x, y].map(({ length }) => length / (2 * count));
  const partsOf = (values: CaseValues, owner: string, channel: string): string[] =>
    [0, 1].map((part) => values.at(owner, `(${channel}) * ${2 * count}u + ${part * count}u + mode`));
  const pair = `o * ${inputs}u + c`;
  const weight = partsOf(tensor("kernel"), memberOf(site, "n"), pair);

  /** target (+)= Σ a · b, or Σ a · conj b, over the named index. */
  const summing = (
    [index, terms]: [string, number],
    { a, b, isConjugate }: { a: string[]; b: string[]; isConjugate: boolean },
    target: string[],
    assignment: "=" | "+=",
  ): string => `
    var total = vec2f();
    for (var ${index} = 0u; ${index} < ${terms}u; ${index}++) {
      let a = vec2f(${a});
      let b = vec2f(${b[0]}, ${isConjugate ? "-" : ""}${b[1]});
      total += vec2f(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
    }
    ${target.map((place, part) => `${place} ${assignment} total[${part}];`).join(" ")}`;

  const ofX = partsOf(x, "n", "c");
  return {
    forward: [[
      forEachOf(
        { n: cases, o: outputs, mode: count },
        summing(["c", inputs], { a: ofX, b: weight, isConjugate: false }, partsOf(y, "n", "o"), "="),
      ),
    ]],
    backward({ outputGradient, inputGradients: [target], tensorGradient }) {
      const g = partsOf(outputGradient, "n", "o");
      const ofKernel = forEachOf(
        { o: outputs, c: inputs, mode: count },
        summing(
          ["n", cases],
          { a: g, b: ofX, isConjugate: true },
          partsOf(tensorGradient("kernel"), "0u", pair),
          "+=",
        ),
      );
      if (!target) return [[ofKernel]];
      const ofInput = forEachOf(
        { n: cases, c: inputs, mode: count },
        summing(["o", outputs], { a: g, b: weight, isConjugate: true }, partsOf(target, "n", "c"), "+="),
      );
      return [[ofKernel, ofInput]];
    },
  };
}
