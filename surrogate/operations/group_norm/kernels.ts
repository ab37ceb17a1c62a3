// With s = 1/√(var + ε), n = s · (x − mean), and g the gradient before the activation:
//
//     ∂shift[c] = Σ g[c]        ∂scale[c] = Σ g[c] · n[c]
//     ∂x = s · (h − mean(h) − n · mean(h · n)),   where h[c] = scale[c] · g[c]
//
// A case lies wholly within one block, as tiles in neighbouring lanes, so the threads never have to meet.
import { at, type Index, type IndexLike } from "../../../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../../../runtime/kernels/builder.ts";
import { shifted } from "../../../runtime/kernels/calls.ts";
import { addLanesTo, sumPair, sumWithin } from "../../../runtime/kernels/lane_sums.ts";
import { planeOf } from "../../../runtime/kernels/tiling.ts";
import { memoised, range } from "../../../runtime/support/arrays.ts";
import { ACTIVATIONS } from "../activation_functions.ts";
import { NORM_EPSILON } from "../batch_norm.ts";
import type { CpuKernels, CpuSite } from "../cpu_interface.ts";
import { type Layer, valuesIn } from "../operation.ts";
import type { GroupNormNode } from "./group_norm.ts";

/** The vectors in `moments`. From `CHANNEL_SUMS` on, each channel has Σg and Σg·n. */
const [MEAN, INVERSE, MEAN_OF_H, MEAN_OF_HN, CHANNEL_SUMS] = range(5);

const MEASURE = { values: "address", moments: "address" } as const;
const NORMALISE = { ...MEASURE, scale: "address", shift: "address", target: "address" } as const;
const SUM_GRADIENT = { ...MEASURE, scale: "address", shift: "address", gradient: "address" } as const;
const COLLECT = {
  moments: "address",
  scale: "address",
  scaleGradient: "address",
  shiftGradient: "address",
} as const;
const PASS_BACK = {
  ...MEASURE,
  scale: "address",
  incoming: "address",
  outgoing: "address",
  channels: "integer",
} as const;

export function groupNormKernels(
  { activation, outputShape }: Layer<GroupNormNode>,
  { program, tiling }: CpuSite,
): CpuKernels {
  const { channels } = outputShape;
  const f = activation && ACTIVATIONS[activation];
  const plane = planeOf(tiling, outputShape.points);
  const points = plane.height * plane.width;
  const slot = (moments: Index, index: IndexLike): Index => at(moments, [index, tiling.lanes]);
  const sumsOf = (moments: Index, channel: IndexLike): Index[] =>
    [0, 1].map((i) => slot(moments, at(CHANNEL_SUMS, [channel, 2], i)));
  const caseMean = (k: Builder, total: Vector): Vector =>
    k.mul(sumWithin(k, total, k.lanes / tiling.cases), k.constant(1 / valuesIn(outputShape)));
  const eachPoint = (k: Builder, channel: IndexLike, write: (offset: Index) => void): void =>
    k.loop(points, (i) => write(at([channel, plane.size], [i, k.lanes])));

  // The variance has a pass of its own, since the mean of x² would lose it where the mean is large.
  const measure = program.kernel(MEASURE, (k, { values, moments }) => {
    const meanOf = (add: (total: Vector, x: Vector) => void): Vector => {
      const total = k.constant(0);
      k.loop(channels, (channel) => {
        // Several partial sums let the additions overlap.
        const parts = range([5, 4, 3, 2, 1].find((count) => points % count === 0)!).map(() => k.constant(0));
        k.loop(
          points / parts.length,
          (i) =>
            parts.forEach((part, j) =>
              add(part, k.load(at(values, [channel, plane.size], [at([i, parts.length], j), k.lanes])))
            ),
        );
        k.accumulate(total, parts.reduce(k.add));
      });
      return caseMean(k, total);
    };
    const mean = meanOf((total, x) => k.accumulate(total, x));
    const variance = meanOf((total, x) => {
      const centred = k.sub(x, mean);
      k.accumulate(total, centred, centred);
    });
    k.store(slot(moments, MEAN), mean);
    k.store(slot(moments, INVERSE), k.div(k.constant(1), k.sqrt(k.add(variance, k.constant(NORM_EPSILON)))));
  });

  const normalise = program.kernel(NORMALISE, (k, { values, moments, scale, shift, target }) => {
    const [mean, inverse] = [MEAN, INVERSE].map((index) => k.load(slot(moments, index)));
    k.loop(channels, (channel) => {
      const slope = k.mul(inverse, k.splat(at(scale, channel)));
      const offset = k.splat(at(shift, channel));
      eachPoint(k, channel, (place) => {
        const y = k.fma(slope, k.sub(k.load(at(values, place)), mean), offset);
        k.store(at(target, place), f ? f.value(k, y) : y);
      });
    });
  });

  /** Turns the output's gradient into g where it lies, and takes each channel's sums. */
  const sumGradient = memoised(() =>
    program.kernel(SUM_GRADIENT, (k, { values, moments, scale, shift, gradient }) => {
      const [mean, inverse] = [MEAN, INVERSE].map((index) => k.load(slot(moments, index)));
      k.loop(channels, (channel) => {
        const slope = k.mul(inverse, k.splat(at(scale, channel)));
        const offset = k.splat(at(shift, channel));
        const [sumOfG, sumOfGCentred] = sumPair(k, points, (inPlane, totals) => {
          const place = at([channel, plane.size], inPlane);
          const centred = k.sub(k.load(at(values, place)), mean);
          const incoming = k.load(at(gradient, place));
          const g = f ? f.backward(k, k.fma(slope, centred, offset), incoming) : incoming;
          if (f) k.store(at(gradient, place), g);
          k.accumulate(totals[0], g);
          k.accumulate(totals[1], g, centred);
        });
        const [first, second] = sumsOf(moments, channel);
        k.store(first, sumOfG);
        k.store(second, k.mul(sumOfGCentred, inverse));
      });
    })
  );

  const collect = memoised(() =>
    program.kernel(COLLECT, (k, { moments, scale, scaleGradient, shiftGradient }) => {
      const [sumOfH, sumOfHn] = [k.constant(0), k.constant(0)];
      k.loop(channels, (channel) => {
        const [sumOfG, sumOfGn] = sumsOf(moments, channel).map((address) => k.load(address));
        addLanesTo(k, at(shiftGradient, channel), sumOfG);
        addLanesTo(k, at(scaleGradient, channel), sumOfGn);
        const factor = k.splat(at(scale, channel));
        k.accumulate(sumOfH, factor, sumOfG);
        k.accumulate(sumOfHn, factor, sumOfGn);
      });
      k.store(slot(moments, MEAN_OF_H), caseMean(k, sumOfH));
      k.store(slot(moments, MEAN_OF_HN), caseMean(k, sumOfHn));
    })
  );

  const passBack = memoised((adds: boolean) =>
    program.kernel(PASS_BACK, (k, { values, moments, scale, incoming, outgoing, channels }) => {
      const [mean, inverse, meanOfH, meanOfHn] = range(CHANNEL_SUMS).map((i) => k.load(slot(moments, i)));
      const minusInverse = k.sub(k.constant(0), inverse);
      const constantPart = k.mul(minusInverse, meanOfH);
      const centredSlope = k.mul(k.mul(minusInverse, inverse), meanOfHn);
      k.loop(channels, (channel) => {
        const slope = k.mul(inverse, k.splat(at(scale, channel)));
        eachPoint(k, channel, (place) => {
          const throughMoments = k.fma(centredSlope, k.sub(k.load(at(values, place)), mean), constantPart);
          const gradient = k.fma(slope, k.load(at(incoming, place)), throughMoments);
          const target = at(outgoing, place);
          k.store(target, adds ? k.add(k.load(target), gradient) : gradient);
        });
      });
    })
  );

  return {
    scratch: { groupMoments: (CHANNEL_SUMS + 2 * channels) * tiling.lanes },

    forward: ({ inputs: [values], output, tensor, scratch: { groupMoments: moments } }) => [
      measure({ values, moments }),
      normalise({ values, moments, scale: tensor("scale"), shift: tensor("shift"), target: output }),
    ],

    backward(
      { inputs: [values], outputGradient, inputGradients: [targets], tensor, tensorGradient, scratch },
    ) {
      const moments = scratch.groupMoments;
      const scale = tensor("scale");
      return [
        measure({ values, moments }),
        sumGradient()({ values, moments, scale, shift: tensor("shift"), gradient: outputGradient }),
        collect()({
          moments,
          scale,
          scaleGradient: tensorGradient("scale"),
          shiftGradient: tensorGradient("shift"),
        }),
        ...targets.map(({ firstChannel, channels, address, adds }) =>
          passBack(adds)({
            values: shifted(values, firstChannel * plane.size),
            moments,
            scale: scale + firstChannel,
            incoming: shifted(outputGradient, firstChannel * plane.size),
            outgoing: address,
            channels,
          })
        ),
      ];
    },
  };
}
