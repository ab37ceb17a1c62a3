// From a scheme's state to the frames that a rollout hands over.
import { at } from "../runtime/kernels/affine_index.ts";
import { type Call, moving } from "../runtime/kernels/calls.ts";
import { transferKernel } from "../runtime/kernels/case_tables.ts";
import { planeOfSize } from "../runtime/kernels/tiling.ts";
import { range } from "../runtime/support/arrays.ts";
import { rowsOf } from "../systems/grid.ts";
import { stateSize, type System } from "../systems/system.ts";
import { copyArray, coverArray } from "./plain_arrays.ts";
import type { BlockCalls, SchemeKernels } from "./scheme_kernels.ts";

/** One block's output. Frames are written from the running offset of the `repeat` around the calls. */
export interface BlockFrames {
  /** Writes the current state as one frame. */
  write: Call[];
  /** Keeps the current state, as the start or as the end of a step that spans several frames. */
  keepStart(): Call[];
  keepEnd(): Call[];
  /**
   * Writes `count` of that step's `frames`, after the first `done`, and `skip` frames on from the running offset.
   * With the last one, the step's end becomes the next one's start.
   */
  interpolate(frames: number, done: number, count: number, skip?: number): Call;
}

/** Writes the kernels. The result allocates a thread's scratch, and gives a function that serves one of its blocks. */
export function frameWriter(
  system: System,
  { program, tiling, emitsPlainFrames }: SchemeKernels,
  framesPerCycle: number[],
): () => (block: BlockCalls, table: number) => BlockFrames {
  const channels = system.fields.length;
  const frameSize = stateSize(system);
  const { lanes } = program.format;
  const plane = emitsPlainFrames
    ? undefined
    : planeOfSize(tiling, rowsOf(system) / tiling.tilesY, system.points / tiling.tilesX);
  const unpack = plane && transferKernel(program, "unpack", tiling, plane);
  // A kept state is a plain array, so that the frames inside a step need no transposing.
  const keptSize = (Math.ceil(frameSize / lanes) + 1) * lanes;
  const endOffset = tiling.cases * keptSize;
  const fractions = new Map(
    framesPerCycle.map((frames) => [frames, program.table(range(frames).map((i) => (i + 1) / frames))]),
  );

  const blend = program.kernel(
    {
      kept: "address",
      copy: "address",
      cases: "address",
      offset: "address",
      shares: "address",
      count: "integer",
    },
    (k, { kept, copy, cases, offset, shares, count }) =>
      k.loop(tiling.cases, (slot) => {
        const output = at(k.lookUp(at(cases, slot)), offset);
        coverArray(k, frameSize, ({ places, load, store }) => {
          const starts = places.map((place) => load(at(kept, [slot, keptSize], place)));
          const changes = places.map((place, i) => {
            const end = load(at(kept, endOffset, [slot, keptSize], place));
            store(at(copy, [slot, keptSize], place), end);
            return k.sub(end, starts[i]);
          });
          k.loop(count, (frame) => {
            const share = k.splat(at(shares, frame));
            places.forEach((place, i) =>
              store(at(output, [frame, frameSize], place), k.fma(share, changes[i], starts[i]))
            );
          });
        });
      }),
  );
  const copyOut = emitsPlainFrames && program.kernel(
    { source: "address", cases: "address", offset: "address" },
    (k, { source, cases, offset }) => copyArray(k, frameSize, source, at(k.lookUp(cases), offset)),
  );

  return () => {
    const frame = program.allocate(plane ? channels * plane.size : keptSize);
    return ({ emit }, table) => {
      const kept = framesPerCycle.some((frames) => frames > 1) ? program.allocate(2 * endOffset) : 0;
      const keptTable = program.integers(range(tiling.cases).map((slot) => kept + slot * keptSize));
      const keep = (offset: number) =>
        unpack
          ? [...emit(frame), unpack({ planes: frame, cases: keptTable, offset, channels })]
          : emit(kept + offset);
      const output = { cases: table, offset: moving(0) };
      return {
        write: [
          ...emit(frame),
          copyOut ? copyOut({ source: frame, ...output }) : unpack!({ planes: frame, channels, ...output }),
        ],
        keepStart: () => keep(0),
        keepEnd: () => keep(endOffset),
        interpolate: (frames, done, count, skip = 0) =>
          blend({
            kept,
            copy: done + count === frames ? kept : kept + endOffset,
            shares: fractions.get(frames)! + done,
            count,
            cases: table,
            offset: moving(skip * frameSize),
          }),
      };
    };
  };
}
