import { sumsOf } from "../../../runtime/devices/webgpu/tasks/sums.ts";
import { float } from "../../../runtime/devices/webgpu/wgsl.ts";
import { ACTIVATIONS } from "../activation_functions.ts";
import { NORM_EPSILON } from "../batch_norm.ts";
import type { Layer } from "../operation.ts";
import { memberOf, type WebgpuKernels, type WebgpuSite, wgslRelu } from "../webgpu_interface.ts";
import type { GroupNormNode } from "./group_norm.ts";

export function webgpuGroupNorm(
  { activation, outputShape: { channels, rows, points } }: Layer<GroupNormNode>,
  site: WebgpuSite,
): WebgpuKernels {
  const { cases, inputs: [input], output, tensor, scratch } = site;
  const size = rows * points;
  const f = activation && ACTIVATIONS[activation];
  const kept = site.training?.kept("moments", 2 * cases);
  const overCount = float(1 / input.length);

  /** For value `j` of case `n`, given the case's `mean` and `inverse`. */
  const norming = `
    let normal = (${input.at("n", "j")} - mean) * inverse;
    let scale = ${tensor("scale").at(memberOf(site, "n"), `j / ${size}u`)};
    let z = scale * normal + ${tensor("shift").at(memberOf(site, "n"), `j / ${size}u`)};`;
  const moments = `
    let mean = origin + total.x * ${overCount};
    let spread = (total.y - total.x * total.x * ${overCount}) * ${overCount};
    let inverse = 1.0 / sqrt(${wgslRelu("spread")} + ${float(NORM_EPSILON)});`;

  return {
    forward: sumsOf({
      sums: cases,
      terms: input.length,
      // Gaps are taken from one of the values, and not from zero, so that a small variance is not lost to rounding.
      first: `let n = which; let origin = ${input.at("n", "0u")};`,
      term: `let gap = ${input.at("n", "i")} - origin; total += vec4f(gap, gap * gap, 0.0, 0.0);`,
      finish: kept && `${moments} ${kept.at("2u * n")} = mean; ${kept.at("2u * n + 1u")} = inverse;`,
      spread: `let j = i; ${moments} ${norming} ${output.at("n", "j")} = ${f ? f.wgsl("z") : "z"};`,
    }, scratch),

    backward({ outputGradient, inputGradients: [ofInput], tensorGradient }) {
      const gradientOfZ = `
        let mean = ${kept!.at("2u * n")};
        let inverse = ${kept!.at("2u * n + 1u")};
        ${norming}
        let g = ${outputGradient.at("n", "j")}${f ? ` * ${f.wgslSlope("z")}` : ""};`;
      const ofTensors = sumsOf({
        sums: channels,
        terms: cases * size,
        term: `
          let n = i / ${size}u;
          let j = which * ${size}u + i % ${size}u;
          ${gradientOfZ}
          total += vec4f(g, g * normal, 0.0, 0.0);`,
        finish: `
          ${tensorGradient("shift").at("0u", "which")} += total.x;
          ${tensorGradient("scale").at("0u", "which")} += total.y;`,
      }, scratch);
      if (!ofInput) return ofTensors;
      // With h the gradient of the normal n, x's is inverse · (h − mean(h) − n · mean(h · n)).
      const atTerm = `let n = which; let j = i; ${gradientOfZ} let h = g * scale;`;
      return [
        ...ofTensors,
        ...sumsOf({
          sums: cases,
          terms: input.length,
          term: `${atTerm} total += vec4f(h, h * normal, 0.0, 0.0);`,
          spread: `${atTerm} ${
            ofInput.at("n", "j")
          } += inverse * (h - (total.x + normal * total.y) * ${overCount});`,
        }, scratch),
      ];
    },
  };
}
