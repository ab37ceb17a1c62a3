import type { CaseValues } from "../../../runtime/devices/webgpu/tasks/arrays.ts";
import { sumsOf } from "../../../runtime/devices/webgpu/tasks/sums.ts";
import { forEachOf, unflatten } from "../../../runtime/devices/webgpu/tasks/task.ts";
import { float } from "../../../runtime/devices/webgpu/wgsl.ts";
import type { Layer } from "../operation.ts";
import type { WebgpuKernels, WebgpuSite } from "../webgpu_interface.ts";
import type { FrameNode } from "./frame.ts";
import { ANCHOR_NUDGE } from "./frame_kernels.ts";
import { modeCount } from "./modes.ts";

const TURN = float(2 * Math.PI);

export function webgpuFrame(layer: Layer<FrameNode>, site: WebgpuSite): WebgpuKernels {
  const { modes, modesY, anchors, carriers } = layer;
  const { cases, inputs: [x, reference], output: y, scratch } = site;
  const sign = float(layer.sign);
  const count = modeCount(layer);
  const each = { channel: x.length / (2 * count), mode: count };
  const partsOf = (values: CaseValues): string[] =>
    [0, 1].map((part) => values.at("n", `channel * ${2 * count}u + ${part * count}u + mode`));
  const anchorAt = (real: number, imaginary: number): string =>
    `let anchor = vec2f(${reference.at("n", real)} + ${float(ANCHOR_NUDGE)}, ${
      reference.at("n", imaginary)
    });`;

  // φ, in whole turns. A GPU's atan2 may be right to five digits only, so one step of Newton's method follows it.
  const phase = `
    var phase = vec2f();
    ${
    anchors.map(({ axis, real, imaginary }) =>
      `{
      ${anchorAt(real, imaginary)}
      let rough = atan2(anchor.y, anchor.x);
      let angle = rough + (anchor.y * cos(rough) - anchor.x * sin(rough)) / length(anchor);
      phase.${axis} += ${sign} * angle / ${TURN};
    }`
    ).join("")
  }
    ${
    carriers.map(({ axis, mean, turns }) => `phase.${axis} += ${float(turns)} * ${reference.at("n", mean)};`)
      .join(" ")
  }`;
  const waves = `
    let j = mode / ${modes}u;
    let k = vec2f(f32(mode % ${modes}u), f32(j) - select(${float(modesY)}, 0.0, 2u * j < ${modesY}u));`;
  // A GPU's sine is accurate only within half a turn of zero.
  const rotation = `
    ${phase}
    ${waves}
    let turns = dot(k, phase);
    let angle = ${TURN} * (turns - round(turns));
    let rotation = mat2x2f(cos(angle), sin(angle), -sin(angle), cos(angle));`;
  const [real, imaginary] = partsOf(y);

  return {
    forward: [[forEachOf(
      { n: cases, ...each },
      `
      ${rotation}
      var turned = rotation * vec2f(${partsOf(x)});
      ${
        carriers.map(({ channel, mean }) =>
          `if (channel == ${channel}u && mode == 0u) { turned.x += ${sign} * ${reference.at("n", mean)}; }`
        ).join(" ")
      }
      ${real} = turned.x;
      ${imaginary} = turned.y;`,
    )]],

    backward({ outputGradient: g, inputGradients: [ofX, ofReference] }) {
      const toX = ofX && forEachOf(
        { n: cases, ...each },
        `
        ${rotation}
        let back = vec2f(${partsOf(g)}) * rotation;
        ${partsOf(ofX).map((place, part) => `${place} += back[${part}];`).join(" ")}`,
      );
      // The total is the gradient by φ, in radians. A carrier's mode 0 has k = 0, so what was added to it does not count.
      const toReference = ofReference && sumsOf({
        sums: cases,
        terms: each.channel * count,
        first: "let n = which;",
        term: `
          ${unflatten("i", each)}
          ${waves}
          let g = vec2f(${partsOf(g)});
          total += vec4f(k * (g.y * ${real} - g.x * ${imaginary}), 0.0, 0.0);`,
        finish: [
          ...anchors.map(({ axis, real, imaginary }) =>
            `{
            ${anchorAt(real, imaginary)}
            let slope = ${sign} * total.${axis} / dot(anchor, anchor);
            ${ofReference.at("n", real)} -= slope * anchor.y;
            ${ofReference.at("n", imaginary)} += slope * anchor.x;
          }`
          ),
          ...carriers.map(({ axis, channel, mean, turns }) =>
            `${ofReference.at("n", mean)} += ${float(2 * Math.PI * turns)} * total.${axis} + ${sign} * ${
              g.at("n", channel * 2 * count)
            };`
          ),
        ].join("\n"),
      }, scratch);
      return [...toX ? [[toX]] : [], ...toReference ?? []];
    },
  };
}
