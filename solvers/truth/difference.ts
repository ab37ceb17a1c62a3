import { type FloatArray, maxAbs, sum } from "../../runtime/support/arrays.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { type Block, inStep, type RunPlan, stateIn } from "./runs.ts";
import type { TruthJob } from "./truth_job.ts";

/** The level at which the scores end a case's valid time, unless the system states another. */
const USUAL_CORRELATION = 0.8;
/** A flat state has no correlation to speak of, so two runs part only once their error is this large too. */
const LEAST_ERROR_APART = 0.01;
/** A field that should be zero holds only rounding, so it is measured against this share of the largest field. */
const SMALLEST_FIELD = 1e-3;

/** How far a truth is from a more accurate solution of the same cases, in the terms of the scores. */
export interface OwnError {
  cases: number;
  mse: number | null;
  worstFrameMse: number | null;
  validTime: number | null;
}

/** How one case of a run differs from a reference, frame by frame from frame 1. */
export class CaseDifference {
  /** The largest error at any point, as a share of the largest value that its field has had so far. */
  readonly errors: number[] = [];
  readonly meanSquares: number[] = [];
  /** The frames before the two stopped being correlated. */
  validFrames = 0;
  readonly #system: System;
  readonly #fieldSizes: number[];

  constructor(system: System, initial: FloatArray) {
    const size = stateSize(system) / system.fields.length;
    this.#system = system;
    this.#fieldSizes = system.fields.map((_, field) =>
      maxAbs(initial.subarray(field * size, (field + 1) * size))
    );
  }

  get hasParted(): boolean {
    return this.validFrames < this.errors.length;
  }

  add(state: FloatArray, reference: FloatArray): void {
    const size = state.length / this.#system.fields.length;
    const sizes = this.#fieldSizes;
    let squares = 0;
    const gaps = sizes.map((_, field) => {
      let gap = 0;
      let largest = sizes[field];
      for (let i = field * size; i < (field + 1) * size; i++) {
        const difference = state[i] - reference[i];
        squares += difference * difference;
        gap = Math.max(gap, Math.abs(difference));
        largest = Math.max(largest, Math.abs(reference[i]));
      }
      sizes[field] = largest;
      return gap;
    });
    const level = this.#system.validCorrelation ?? USUAL_CORRELATION;
    const floor = SMALLEST_FIELD * Math.max(...sizes);
    const error = Math.max(...gaps.map((gap, field) => gap && gap / Math.max(sizes[field], floor)));
    if (
      !this.hasParted && (error < LEAST_ERROR_APART || correlation(state, reference) >= level)
    ) {
      this.validFrames++;
    }
    this.errors.push(error);
    this.meanSquares.push(squares / state.length);
  }
}

function correlation(a: FloatArray, b: FloatArray): number {
  const meanA = sum(a) / a.length;
  const meanB = sum(b) / b.length;
  let ab = 0;
  let aa = 0;
  let bb = 0;
  for (let i = 0; i < a.length; i++) {
    ab += (a[i] - meanA) * (b[i] - meanB);
    aa += (a[i] - meanA) ** 2;
    bb += (b[i] - meanB) ** 2;
  }
  return ab / Math.sqrt(aa * bb);
}

/** Compares two runs of one plan. It ends early once every case has parted, since nothing more can be learnt. */
export async function differenceBetween(
  { system, initial, progress, checkProgress = progress }: TruthJob,
  plan: RunPlan,
  blocks: AsyncIterable<Block> | Iterable<Block>,
  reference: AsyncGenerator<Block>,
): Promise<CaseDifference[]> {
  const differences: CaseDifference[] = [];
  for (const caseIndex of plan.cases) differences.push(new CaseDifference(system, await initial(caseIndex)));
  for await (const [block, referenceBlock] of inStep(blocks, reference)) {
    differences.forEach((difference, slot) => {
      for (let frame = 0; frame < block.frames; frame++) {
        difference.add(stateIn(block, system, slot, frame), stateIn(referenceBlock, system, slot, frame));
      }
    });
    checkProgress?.(block.firstFrame - 1 + block.frames, plan.steps);
    if (differences.every(({ hasParted }) => hasParted)) break;
  }
  return differences;
}

export function ownErrorFrom(differences: CaseDifference[], { dt }: System): OwnError {
  const cases = differences.length;
  const byFrame = differences[0].meanSquares.map((_, frame) =>
    sum(differences.map(({ meanSquares }) => meanSquares[frame])) / cases
  );
  const valid = differences.map(({ validFrames }) => validFrames).sort((a, b) => a - b);
  return {
    cases,
    mse: sum(byFrame) / byFrame.length,
    worstFrameMse: maxAbs(byFrame),
    validTime: dt * (valid[(cases - 1) >> 1] + valid[cases >> 1]) / 2,
  };
}
