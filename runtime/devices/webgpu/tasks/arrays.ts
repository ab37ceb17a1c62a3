// Places in a device's buffers, as WGSL. An index is a WGSL expression, and `at` gives one that can be read or assigned.
import { sum } from "../../../support/arrays.ts";

export type Expression = string | number;

/** Consecutive numbers in a buffer. */
export class GpuArray {
  constructor(readonly buffer: string, readonly offset: number, readonly length: number) {}

  at(index: Expression): string {
    return `${this.buffer}[${this.offset}u + (${index})]`;
  }

  /** The same numbers as `[case, value]`. */
  byCase(cases: number): CaseValues {
    const length = this.length / cases;
    return new CaseValues(this.buffer, length, [{ offset: this.offset, length }]);
  }
}

/** Consecutive numbers of case 0. */
export interface Stretch {
  offset: number;
  length: number;
}

/** The same number of values for each case. They may lie in several stretches, so that joining them needs no copy. */
export class CaseValues {
  readonly stretches: Stretch[] = [];
  /** Values in one case. */
  readonly length: number;

  constructor(readonly buffer: string, readonly caseStride: number, stretches: Stretch[]) {
    for (const { offset, length } of stretches) {
      const last = this.stretches.at(-1);
      if (last && last.offset + last.length === offset) last.length += length;
      else this.stretches.push({ offset, length });
    }
    this.length = sum(stretches.map((stretch) => stretch.length));
  }

  /** Value `index` of case `n`. */
  at(n: Expression, index: Expression): string {
    const [first, ...rest] = this.stretches;
    const ofCase = `(${n}) * ${this.caseStride}u + (${index})`;
    if (rest.length === 0) return `${this.buffer}[${ofCase} + ${first.offset}u]`;
    // Each shift is raised by the whole length, which keeps it from being negative.
    let shift = `${first.offset + this.length}u`;
    let start = first.length;
    for (const { offset, length } of rest) {
      shift = `select(${shift}, ${offset - start + this.length}u, (${index}) >= ${start}u)`;
      start += length;
    }
    return `${this.buffer}[${ofCase} + ${shift} - ${this.length}u]`;
  }

  /** Values `first` to `first + length` of each case. */
  slice(first: number, length: number): CaseValues {
    let start = 0;
    const kept = this.stretches.flatMap((stretch) => {
      const from = Math.max(first - start, 0);
      const to = Math.min(first + length - start, stretch.length);
      start += stretch.length;
      return from < to ? [{ offset: stretch.offset + from, length: to - from }] : [];
    });
    return new CaseValues(this.buffer, this.caseStride, kept);
  }

  /** The same places in another buffer. */
  in(buffer: string): CaseValues {
    return new CaseValues(buffer, this.caseStride, this.stretches);
  }
}

/** Hands out the parts of a buffer that does not exist yet. */
export class BufferPlan {
  private readonly named = new Map<string, GpuArray>();
  private next: number;

  /** `length` grows with every array. The numbers up to it at the start are the caller's. */
  constructor(readonly buffer: string, public length = 0) {
    this.next = length;
  }

  take(length: number): GpuArray {
    const array = new GpuArray(this.buffer, this.next, length);
    this.next += length;
    this.length = Math.max(this.length, this.next);
    return array;
  }

  /** The same array each time that the name is given. */
  takeOnce(name: string, length: number): GpuArray {
    if (!this.named.has(name)) this.named.set(name, this.take(length));
    return this.named.get(name)!;
  }

  /** Lets later arrays overwrite all earlier ones. */
  startOver(): void {
    this.next = 0;
  }
}
