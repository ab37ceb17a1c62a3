// The frame operation on the CPU. exp(i k·φ) is a power of exp(iφ), so the modes need no sine or cosine of their own.
import { at, type Index, type IndexLike } from "../../../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../../../runtime/kernels/builder.ts";
import { type ComplexVector, multiply } from "../../../runtime/kernels/butterfly.ts";
import { planeOf } from "../../../runtime/kernels/tiling.ts";
import { zeroKernel } from "../../../runtime/kernels/vector_loops.ts";
import { range } from "../../../runtime/support/arrays.ts";
import type { CpuKernels, CpuSite } from "../cpu_interface.ts";
import { itemOf } from "../list.ts";
import type { Layer } from "../operation.ts";
import type { Anchor, Axis, FrameNode } from "./frame.ts";
import { channelsIn, modeCount } from "./modes.ts";

/** It is added to an anchor's real part, so that a mode of zero has a phase too. Any phase will do for such a state. */
export const ANCHOR_NUDGE = 1e-12;

const AXES: Axis[] = ["x", "y"];

export function frameKernels(layer: Layer<FrameNode>, { program, tiling }: CpuSite): CpuKernels {
  const { modes, modesY, sign, anchors, carriers, inputShapes } = layer;
  const count = modeCount(layer);
  const channels = channelsIn(layer.outputShape.channels, layer);
  const item = (list: Index, index: IndexLike): Index => itemOf(tiling, list, index);
  const loadMode = (k: Builder, list: Index, real: Index): ComplexVector => [
    k.load(item(list, real)),
    k.load(item(list, at(real, count))),
  ];
  const addTo = (k: Builder, place: Index, factor: number, value: Vector): void =>
    k.store(place, k.fma(k.constant(factor), value, k.load(place)));

  function anchorOf(
    k: Builder,
    r: Index,
    { real, imaginary }: Anchor,
  ): { mode: ComplexVector; square: Vector } {
    const re = k.add(k.load(item(r, real)), k.constant(ANCHOR_NUDGE));
    const im = k.load(item(r, imaginary));
    return { mode: [re, im], square: k.fma(re, re, k.mul(im, im)) };
  }

  /** exp(iφ), or with a `direction` of −1, exp(−iφ). */
  function rotationAlong(k: Builder, r: Index, along: Axis, direction: number): ComplexVector {
    const ofAnchors = anchors.filter(({ axis }) => axis === along).map((anchor): ComplexVector => {
      const { mode: [re, im], square } = anchorOf(k, r, anchor);
      const size = k.sqrt(square);
      return [k.div(re, size), k.div(k.mul(k.constant(direction * sign), im), size)];
    });
    const ofCarriers = carriers.filter(({ axis, turns }) => axis === along && turns !== 0).map((
      { mean, turns },
    ) => rotationBy(k, k.mul(k.constant(direction * turns), k.load(item(r, mean)))));
    return [...ofAnchors, ...ofCarriers].reduce((a, b) => multiply(k, a, b), [k.constant(1), k.constant(0)]);
  }

  /** `write` gets the place of each mode's real part, its exp(±i k·φ), and its kx and ky. */
  function eachMode(
    k: Builder,
    r: Index,
    direction: number,
    write: (real: Index, rotation: ComplexVector, waves: Vector[]) => void,
  ): void {
    const [alongX, alongY] = AXES.map((axis) => rotationAlong(k, r, axis, direction));
    const backAlongY: ComplexVector = [alongY[0], k.sub(k.constant(0), alongY[1])];
    const variable = (value: Vector): Vector => k.add(value, k.constant(0));
    const turn = (rotation: ComplexVector, by: ComplexVector): void =>
      multiply(k, rotation, by).forEach((part, i) => k.set(rotation[i], part));
    const runsOfRows = [
      {
        rows: Math.ceil(modesY / 2),
        firstWave: 0,
        step: 1,
        by: alongY,
        start: [k.constant(1), k.constant(0)],
      },
      { rows: Math.floor(modesY / 2), firstWave: -1, step: -1, by: backAlongY, start: backAlongY },
    ];
    for (const { rows, firstWave, step, by, start } of runsOfRows) {
      const ofRow = start.map(variable) as ComplexVector;
      const ky = k.constant(firstWave);
      k.loop(rows, (j) => {
        const row = at((firstWave + modesY) % modesY, [j, step]);
        const rotation = ofRow.map(variable) as ComplexVector;
        const kx = k.constant(0);
        k.loop(modes, (i) => {
          k.loop(channels, (channel) => write(at([channel, 2 * count], [row, modes], i), rotation, [kx, ky]));
          turn(rotation, alongX);
          k.accumulate(kx, k.constant(1));
        });
        turn(ofRow, by);
        k.accumulate(ky, k.constant(step));
      });
    }
  }

  const forward = program.kernel({ x: "address", r: "address", y: "address" }, (k, { x, r, y }) => {
    eachMode(
      k,
      r,
      1,
      (real, rotation) =>
        multiply(k, loadMode(k, x, real), rotation).forEach((value, part) =>
          k.store(item(y, at(real, part * count)), value)
        ),
    );
    for (const { channel, mean } of carriers) {
      addTo(k, item(y, channel * 2 * count), sign, k.load(item(r, mean)));
    }
  });

  const writeBackward = (k: Builder, { x, r, g, xGradient, rGradient }: Record<string, Index>): void => {
    // The gradient by φ along each axis is Σ k · Im(g · conj y), and turning both g and y back does not change it.
    const slopes = AXES.map(() => k.constant(0));
    eachMode(k, r, -1, (real, rotation, waves) => {
      const back = multiply(k, loadMode(k, g, real), rotation);
      const [re, im] = loadMode(k, x, real);
      const torque = k.sub(k.mul(back[1], re), k.mul(back[0], im));
      slopes.forEach((slope, axis) => k.accumulate(slope, waves[axis], torque));
      back.forEach((value, part) => addTo(k, item(xGradient, at(real, part * count)), 1, value));
    });
    for (const anchor of anchors) {
      const { mode: [re, im], square } = anchorOf(k, r, anchor);
      const slope = slopes[AXES.indexOf(anchor.axis)];
      addTo(k, item(rGradient, anchor.real), -sign, k.mul(slope, k.div(im, square)));
      addTo(k, item(rGradient, anchor.imaginary), sign, k.mul(slope, k.div(re, square)));
    }
    for (const { axis, channel, mean, turns } of carriers) {
      addTo(k, item(rGradient, mean), 2 * Math.PI * turns, slopes[AXES.indexOf(axis)]);
      addTo(k, item(rGradient, mean), sign, k.load(item(g, channel * 2 * count)));
    }
  };

  return {
    forward: ({ inputs: [x, r], output: y }) => [forward({ x, r, y })],
    backward: ({ inputs: [x, r], outputGradient: g, inputGradients }) => [
      ...inputGradients.flatMap(([{ address: target, adds }], i) => {
        const vectors = inputShapes[i].channels * planeOf(tiling, 1).size / tiling.lanes;
        return adds ? [] : [zeroKernel(program)({ target, vectors })];
      }),
      program.kernel(
        { x: "address", r: "address", g: "address", xGradient: "address", rGradient: "address" },
        writeBackward,
      )({ x, r, g, xGradient: inputGradients[0][0].address, rGradient: inputGradients[1][0].address }),
    ],
  };
}

/** Adding this to a float32 pushes its fraction out. */
const ROUNDER = 1.5 * 2 ** 23;
/** Within a quarter turn, the next term of either series is below the rounding of a float32. */
const SERIES_TERMS = 7;

/** exp(2πi · turns), as the square of the Taylor series of half the angle, once the whole turns are taken away. */
function rotationBy(k: Builder, turns: Vector): ComplexVector {
  const whole = k.sub(k.add(turns, k.constant(ROUNDER)), k.constant(ROUNDER));
  const angle = k.mul(k.constant(Math.PI), k.sub(turns, whole));
  const square = k.mul(angle, angle);
  /** 1 − a²/((n + 1)(n + 2)) · (1 − a²/((n + 3)(n + 4)) · (…)), which is cos a for n = 0, and sin a / a for n = 1. */
  const series = (n: number): Vector =>
    range(SERIES_TERMS - 1).reduceRight<Vector>(
      (inner, i) =>
        k.fma(k.mul(square, k.constant(-1 / ((n + 2 * i + 1) * (n + 2 * i + 2)))), inner, k.constant(1)),
      k.constant(1),
    );
  const half: ComplexVector = [series(0), k.mul(angle, series(1))];
  return multiply(k, half, half);
}
