import type { GpuArray } from "./arrays.ts";
import { type Launch, THREADS } from "./task.ts";

/** Many sums of the same length. All the code sees `which`, the number of the sum. Each has four components. */
export interface Sums {
  sums: number;
  terms: number;
  /** Declarations for the other three. */
  first?: string;
  /** Adds term `i` to `total`. */
  term: string;
  /** Runs once for each sum, with its `total`. */
  finish?: string;
  /** Runs for each `i` again, with the `total`. */
  spread?: string;
}

/** One work group adds up this many terms at most. Longer sums are cut into slices, and take a second launch. */
const MOST_TERMS = 2 ** 16;
const MANY_THREADS = 256;

/** The order of the additions is fixed, so the bits are the same each time. */
export function sumsOf(spec: Sums, scratch: (length: number) => GpuArray): Launch[] {
  const { sums, terms, first = "", term, finish = "", spread } = spec;
  const threads = terms > 16 * THREADS ? MANY_THREADS : THREADS;
  const slices = Math.ceil(terms / MOST_TERMS);
  const slice = Math.ceil(terms / slices);
  const opening = `
    let which = group / ${slices}u;
    let slice_start = group % ${slices}u * ${slice}u;
    ${first}
    var total = vec4f();`;
  const overSlice = (code: string): string => `
    for (var turn = thread; turn < min(${terms}u - slice_start, ${slice}u); turn += ${threads}u) {
      let i = slice_start + turn;
      ${code}
    }`;
  const adding = `${opening} ${overSlice(term)} ${totalOverGroup(threads)}`;
  const ending = `
    if (thread == 0u && slice_start == 0u) {${finish}
    }
    ${spread ? overSlice(spread) : ""}`;
  const size = { groups: sums * slices, threads };
  if (slices === 1) return [[{ ...size, sharedVectors: threads, code: adding + ending }]];

  const partial = scratch(4 * sums * slices);
  const components = (index: string): string[] =>
    [0, 1, 2, 3].map((c) => partial.at(`4u * (${index}) + ${c}u`));
  const storing = `
    if (thread == 0u) { ${components("group").map((place, c) => `${place} = total[${c}];`).join(" ")} }`;
  const gathering = `
    for (var part = 0u; part < ${slices}u; part++) {
      total += vec4f(${components(`which * ${slices}u + part`)});
    }`;
  return [
    [{ ...size, sharedVectors: threads, code: adding + storing }],
    [{ ...size, code: opening + gathering + ending }],
  ];
}

/** Replaces each thread's `total` by the sum over its work group. It needs a shared vector for each thread. */
export function totalOverGroup(threads: number): string {
  const side = Math.sqrt(threads);
  return `
    staged[thread] = total;
    workgroupBarrier();
    if (thread < ${side}u) {
      for (var other = 1u; other < ${side}u; other++) { total += staged[thread + other * ${side}u]; }
      staged[thread] = total;
    }
    workgroupBarrier();
    if (thread == 0u) {
      for (var other = 1u; other < ${side}u; other++) { total += staged[other]; }
      staged[0] = total;
    }
    workgroupBarrier();
    total = staged[0];`;
}
