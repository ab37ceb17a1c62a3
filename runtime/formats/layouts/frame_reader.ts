import { type FloatArray, product, range } from "../../support/arrays.ts";
import { type Layout, type Role, roleOf, sizeAlong } from "../layout.ts";
import { floatArray, gather, readBox, shownShape, type StoredArray } from "../stored_array.ts";

/** From `first` up to, but without, `end`. */
export interface Span {
  first: number;
  end: number;
}

export type ReadFrames = (caseIndex: number, firstFrame: number, frames: number) => FloatArray;

/** The most that is read ahead from a file whose frames do not lie one after another. */
const BLOCK_BYTES = 2 ** 25;

/** Reads `[frame, field, (y,) x]` from any layout. `grid` is `[(y,) x]`, and `wanted` bounds how far it reads ahead. */
export function frameReader(
  array: StoredArray,
  layout: Layout,
  grid: number[],
  wanted: { cases: Span; frames: Span },
): ReadFrames {
  const shape = shownShape(array);
  const state = [sizeAlong(shape, layout.field), grid.at(-2) ?? 1, grid.at(-1)!];
  const stateValues = product(state);
  const frameCount = wanted.frames.end - wanted.frames.first;
  const order = shape.flatMap((size, axis) => size > 1 ? [roleOf(layout, axis)] : []);
  if (array.reversed) order.reverse();
  const casesApart = !array.chunked && order.indexOf("case") <= 0;
  const framesApart = casesApart && order.filter((role) => role !== "case").indexOf("time") <= 0;
  const blockFrames = Math.max(Math.floor(BLOCK_BYTES / (array.single ? 4 : 8) / stateValues), 1);
  const blockCases = casesApart ? 1 : Math.max(Math.floor(blockFrames / frameCount), 1);
  let block: ReturnType<typeof load> | undefined;

  function load(caseIndex: number, frame: number, needed: number) {
    const cases = { first: caseIndex, end: Math.min(caseIndex + blockCases, wanted.cases.end) };
    const frames = framesApart
      ? { first: frame, end: frame + Math.min(needed, blockFrames) }
      : frameCount <= blockFrames
      ? wanted.frames
      : { first: frame, end: Math.min(frame + blockFrames, wanted.frames.end) };
    const whole = (end: number) => ({ first: 0, end });
    const spans: Record<Role, Span> = {
      case: cases,
      time: frames,
      field: whole(state[0]),
      y: whole(state[1]),
      x: whole(state[2]),
    };
    const box = shape.map((_, axis) => roleOf(layout, axis)).map((role) => role ? spans[role] : whole(1));
    const start = box.map(({ first }) => first);
    const count = box.map(({ first, end }) => end - first);
    return { cases, frames, ...readBox(array, start, count) };
  }

  return (caseIndex, firstFrame, frames) => {
    const result = floatArray(array.single, frames * stateValues);
    const end = firstFrame + frames;
    for (let frame = firstFrame; frame < end;) {
      if (!block || !within(caseIndex, block.cases) || !within(frame, block.frames)) {
        block = undefined;
        block = load(caseIndex, frame, end - frame);
      }
      const { strides, values } = block;
      const count = Math.min(end, block.frames.end) - frame;
      const [caseStride, ...rest] = [layout.case, layout.time, layout.field, layout.y, layout.x]
        .map((axis) => axis === undefined ? 0 : strides[axis]);
      const offset = (caseIndex - block.cases.first) * caseStride + (frame - block.frames.first) * rest[0];
      gather(
        values,
        { offset, count: [count, ...state], strides: rest },
        result,
        (frame - firstFrame) * stateValues,
      );
      frame += count;
    }
    return result;
  };
}

function within(index: number, { first, end }: Span): boolean {
  return index >= first && index < end;
}

/** Joins fields that are stored as arrays of their own. */
export function joinedFields(readers: ReadFrames[], single: boolean, fieldSize: number): ReadFrames {
  return (caseIndex, firstFrame, frames) => {
    const result = floatArray(single, frames * readers.length * fieldSize);
    readers.forEach((read, field) => {
      const values = read(caseIndex, firstFrame, frames);
      for (const frame of range(frames)) {
        const part = values.subarray(frame * fieldSize, (frame + 1) * fieldSize);
        result.set(part, (frame * readers.length + field) * fieldSize);
      }
    });
    return result;
  };
}

/** Gives the stored field `order[i]` as field i. */
export function reorderedFields(read: ReadFrames, order: number[], fieldSize: number): ReadFrames {
  return (caseIndex, firstFrame, frames) => {
    const values = read(caseIndex, firstFrame, frames);
    const result = values.slice();
    for (const frame of range(frames)) {
      order.forEach((stored, field) => {
        const from = (frame * order.length + stored) * fieldSize;
        result.set(values.subarray(from, from + fieldSize), (frame * order.length + field) * fieldSize);
      });
    }
    return result;
  };
}
