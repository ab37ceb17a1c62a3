import type { CaseValues } from "../../../runtime/devices/webgpu/tasks/arrays.ts";
import { sumsOf } from "../../../runtime/devices/webgpu/tasks/sums.ts";
import { forEachOf, type Launch } from "../../../runtime/devices/webgpu/tasks/task.ts";
import type { Layer, Shape } from "../operation.ts";
import { type WebgpuGradients, type WebgpuKernels, type WebgpuSite, wgslRelu } from "../webgpu_interface.ts";
import type { ConvolutionNode } from "./convolution.ts";
import { lower } from "./lowering.ts";
import { stagedConvolution } from "./webgpu_staged.ts";
import { mirroredConvolution } from "./webgpu_mirrored.ts";
import { WebgpuNorm } from "./webgpu_norm.ts";
import { webgpuWeightGradient } from "./webgpu_weight_gradient.ts";

/** The norm is applied as the input is loaded, and the bias, the second input and the ReLU as the output is stored. */
export function webgpuKernels(layer: Layer<ConvolutionNode>, site: WebgpuSite): WebgpuKernels {
  const { inputs: [x, added], output, members, costs } = site;
  const { inputShapes: [from], outputShape: to } = layer;
  const { footprint, direction } = lower(layer);
  const convolve = costs.readsMirrors ? mirroredConvolution : stagedConvolution;
  const shared = { footprint, members, cases: site.cases / members };
  const norm = layer.norm ? new WebgpuNorm(site, from) : undefined;
  const input = norm
    ? { first: norm.coefficients("member", "channel"), code: norm.activate(at(x, from, "channel")) }
    : { code: `let value = ${at(x, from, "channel")};` };
  const terms = ["result", layer.bias && site.tensor("bias").at("member", "o"), added && at(added, to, "o")];

  const forward = convolve({
    ...shared,
    direction,
    from,
    to,
    input,
    weight: loweredWeight(layer, site, "o", "channel"),
    store: `
      let ended = ${terms.filter(Boolean).join(" + ")};
      ${at(output, to, "o")} = ${layer.activation ? wgslRelu("ended") : "ended"};`,
  }, costs);

  return {
    prepare: norm?.prepare(),
    forward: [...norm?.statistics() ?? [], [forward]],
    backward(gradients) {
      const { outputGradient: g, inputGradients: [ofInput], tensorGradient } = gradients;
      const ofActivated = norm && site.scratch(site.cases * x.length).byCase(site.cases);
      const target = ofActivated ?? ofInput;
      const transpose = target && convolve({
        ...shared,
        direction: direction === "gather" ? "spread" : "gather",
        from: to,
        to: from,
        input: { code: `let value = ${at(g, to, "channel")};` },
        weight: loweredWeight(layer, site, "channel", "o"),
        store: `${at(target, from, "o")} ${ofActivated ? "=" : "+="} result;`,
      }, costs);
      return [
        ...endingBackward(layer, site, gradients),
        [webgpuWeightGradient(layer, site, input, g, tensorGradient), ...transpose ? [transpose] : []],
        ...norm?.backward(ofActivated!, gradients) ?? [],
      ];
    },
  };
}

/** Point `p` of a channel of case `n`. */
function at(values: CaseValues, { rows, points }: Shape, channel: string): string {
  return values.at("n", `${channel} * ${rows * points}u + p`);
}

/** The weight at the taps `ty` and `tx` of the lowered convolution (lowering.ts). */
function loweredWeight(
  { kernel, upsample, dims, inputShapes: [from] }: Layer<ConvolutionNode>,
  { tensor }: WebgpuSite,
  output: string,
  input: string,
): string {
  // After upsampling, lowered tap t is the sum of the model's taps kernel − 1 − t and kernel − t, where they exist.
  const tapsAt = (t: string): { tap: string; exists: string }[] =>
    upsample
      ? [
        { tap: `(${kernel - 1}u - min(${t}, ${kernel - 1}u))`, exists: `${t} < ${kernel}u` },
        { tap: `(${kernel}u - max(${t}, 1u))`, exists: `${t} > 0u` },
      ]
      : [{ tap: t, exists: "true" }];
  const first = `(${output} * ${from.channels}u + ${input}) * ${kernel ** dims}u`;
  return (dims === 1 ? [{ tap: "0u", exists: "true" }] : tapsAt("ty")).flatMap((y) =>
    tapsAt("tx").map((x) => {
      const weight = tensor("kernel").at("member", `${first} + ${y.tap} * ${kernel}u + ${x.tap}`);
      return upsample ? `select(0.0, ${weight}, (${y.exists}) && (${x.exists}))` : weight;
    })
  ).join(" + ");
}

/** Takes the output's gradient back through the ReLU in its own place, and hands it to the bias and the second input. */
function endingBackward(
  { bias, activation, outputShape: to }: Layer<ConvolutionNode>,
  { cases, output, scratch }: WebgpuSite,
  { outputGradient, inputGradients: [, ofAdded], tensorGradient }: WebgpuGradients,
): Launch[] {
  const points = to.rows * to.points;
  const incoming = at(outputGradient, to, "which");
  const code = `
    let g = ${activation ? `select(0.0, ${incoming}, ${at(output, to, "which")} > 0.0)` : incoming};
    ${activation ? `${incoming} = g;` : ""}
    ${ofAdded ? `${at(ofAdded, to, "which")} += g;` : ""}`;
  if (!bias) {
    return activation || ofAdded ? [[forEachOf({ n: cases, which: to.channels, p: points }, code)]] : [];
  }
  return sumsOf({
    sums: to.channels,
    terms: cases * points,
    term: `let n = i / ${points}u; let p = i % ${points}u; ${code} total.x += g;`,
    finish: `${tensorGradient("bias").at("0u", "which")} += total.x;`,
  }, scratch);
}
