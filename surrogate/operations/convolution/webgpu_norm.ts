// The batch norm and ReLU before a convolution, as max(0, slope · x + intercept) with one such pair for each channel.
import type { CaseValues } from "../../../runtime/devices/webgpu/tasks/arrays.ts";
import { sumsOf } from "../../../runtime/devices/webgpu/tasks/sums.ts";
import { forEach, type Launch, type Task } from "../../../runtime/devices/webgpu/tasks/task.ts";
import { float } from "../../../runtime/devices/webgpu/wgsl.ts";
import { NORM_EPSILON, NORM_MOMENTUM } from "../batch_norm.ts";
import type { Shape } from "../operation.ts";
import { type WebgpuGradients, type WebgpuSite, wgslRelu } from "../webgpu_interface.ts";

/**
 * What training keeps for each channel. `share` is 1 / count with the batch's statistics, and 0 with the running ones,
 * through which no gradient flows. So every other kernel is the same for both.
 */
const KEPT = ["slope", "intercept", "mean", "inverse", "share"] as const;

export class WebgpuNorm {
  private readonly x: CaseValues;
  private readonly points: number;
  /** Numbers in one channel of the whole batch. */
  private readonly count: number;

  constructor(private readonly site: WebgpuSite, private readonly shape: Shape) {
    this.x = site.inputs[0];
    this.points = shape.rows * shape.points;
    this.count = site.cases * this.points;
  }

  /** Declares `slope` and `intercept`. */
  coefficients(member: string, channel: string): string {
    if (this.site.training) return this.recall(channel, ["slope", "intercept"]);
    const pairs = this.site.tensor("norm");
    return `
      let slope = ${pairs.at(member, `2u * ${channel}`)};
      let intercept = ${pairs.at(member, `2u * ${channel} + 1u`)};`;
  }

  /** Declares the normed and rectified `value`, after `coefficients`. */
  activate(x: string): string {
    return `let normed = slope * ${x} + intercept; let value = ${wgslRelu("normed")};`;
  }

  /** Takes the coefficients from the running statistics, where training uses those. */
  prepare(): Task | undefined {
    const { training, tensor } = this.site;
    if (!training || training.batchStatistics) return undefined;
    return forEach(
      this.shape.channels,
      `
      let mean = ${tensor("mean").at("0u", "i")};
      let variance = ${tensor("var").at("0u", "i")};
      ${this.keep("i", 0)}`,
    );
  }

  /** Takes the coefficients from the batch, where training uses that, and moves the running statistics towards it. */
  statistics(): Launch[] {
    const { training, tensor, scratch } = this.site;
    if (!training?.batchStatistics) return [];
    const { count } = this;
    const blend = (part: string, value: string): string => {
      const running = tensor(part).at("0u", "which");
      return `{
        let blended = ${running} + ${float(NORM_MOMENTUM)} * (${value} - ${running});
        if (is_finite(blended)) { ${running} = blended; }
      }`;
    };
    return sumsOf({
      sums: this.shape.channels,
      terms: count,
      // Gaps are taken from one of the values, and not from zero, so that a small variance is not lost to rounding.
      first: `let origin = ${this.x.at("0u", `which * ${this.points}u`)};`,
      term: `let gap = ${this.termOf(this.x)} - origin; total += vec4f(gap, gap * gap, 0.0, 0.0);`,
      finish: `
        let moments = total * ${float(1 / count)};
        let mean = origin + moments.x;
        let spread = moments.y - moments.x * moments.x;
        let variance = ${wgslRelu("spread")};
        ${this.keep("which", 1 / count)}
        ${blend("mean", "mean")}
        ${blend("var", `variance * ${float(count / Math.max(1, count - 1))}`)}`,
    }, scratch);
  }

  /**
   * With g the incoming gradient where the ReLU passed, and x̂ = (x − mean) · inverse, the shift's gradient is Σg, the
   * scale's is Σg·x̂, and x's is slope · (g − share · (Σg + x̂ · Σg·x̂)).
   */
  backward(incoming: CaseValues, { inputGradients: [outgoing], tensorGradient }: WebgpuGradients): Launch[] {
    const atTerm = `
      let x = ${this.termOf(this.x)};
      let g = select(0.0, ${this.termOf(incoming)}, slope * x + intercept > 0.0);
      let normal = (x - mean) * inverse;`;
    return sumsOf({
      sums: this.shape.channels,
      terms: this.count,
      first: this.recall("which", KEPT),
      term: `${atTerm} total += vec4f(g, g * normal, 0.0, 0.0);`,
      finish: `
        ${tensorGradient("shift").at("0u", "which")} += total.x;
        ${tensorGradient("scale").at("0u", "which")} += total.y;`,
      spread: outgoing &&
        `${atTerm} ${this.termOf(outgoing)} += slope * (g - share * (total.x + normal * total.y));`,
    }, this.site.scratch);
  }

  /** Number `i` of channel `which`, counted over the whole batch. */
  private termOf(values: CaseValues): string {
    return values.at(`i / ${this.points}u`, `which * ${this.points}u + i % ${this.points}u`);
  }

  private placeOf(channel: string, name: typeof KEPT[number]): string {
    const kept = this.site.training!.kept("norm", KEPT.length * this.shape.channels);
    return kept.at(`${KEPT.length}u * ${channel} + ${KEPT.indexOf(name)}u`);
  }

  /** Stores all that follows from `mean` and `variance`. */
  private keep(channel: string, share: number): string {
    const { tensor } = this.site;
    return `
      let inverse = 1.0 / sqrt(variance + ${float(NORM_EPSILON)});
      let slope = ${tensor("scale").at("0u", channel)} * inverse;
      let intercept = ${tensor("shift").at("0u", channel)} - slope * mean;
      let share = ${float(share)};
      ${KEPT.map((name) => `${this.placeOf(channel, name)} = ${name};`).join(" ")}`;
  }

  private recall(channel: string, names: readonly typeof KEPT[number][]): string {
    return names.map((name) => `let ${name} = ${this.placeOf(channel, name)};`).join(" ");
  }
}
