// Work that never changes, by which a machine is measured. Changing either load breaks every nightly baseline.
import { range } from "../support/arrays.ts";
import { at } from "./affine_index.ts";
import { type Kernel, repeat } from "./calls.ts";
import type { CpuTarget } from "./cpu_target.ts";
import { Program } from "./program.ts";

export interface Load {
  /** Hands every thread its kernel `calls` times over, and waits for them all. */
  run(calls: number): void;
  close(): void;
}

const LOAD = { values: "address" } as const;

const CHAINS = 12;
const ROUNDS = 10_000;
const QUARTER = 129;

/** Nothing but float32 multiply-adds in registers, on every thread. A call takes about 30 µs. */
export async function openFmaLoad(target: CpuTarget): Promise<Load & { flopsACall: number }> {
  const program = new Program(target, 4);
  const { lanes } = program.format;
  const chains = program.kernel(LOAD, (k, { values }) => {
    const totals = range(CHAINS).map((i) => k.load(at(values, i * lanes)));
    const factor = k.load(at(values, CHAINS * lanes));
    // Each product takes its own total, or a compiler would compute it once outside the loop.
    k.loop(ROUNDS, () => totals.forEach((total) => k.accumulate(total, total, factor)));
    totals.forEach((total, i) => k.store(at(values, i * lanes), total));
  });
  const values = range((CHAINS + 1) * lanes).map((i) => i < CHAINS * lanes ? 1 : 1e-12);
  const load = await onEveryThread(program, chains, values);
  return { ...load, flopsACall: 2 * lanes * CHAINS * ROUNDS * target.threads };
}

/**
 * Loads, additions and stores as fast as a core can issue them. A call takes about 0.2 µs. A neighbour on the same
 * physical core, which hardly slows multiply-adds, slows this as much as it does any solver or network.
 */
export function openTrafficLoad(target: CpuTarget): Promise<Load> {
  const program = new Program(target, 4, 4);
  const { lanes } = program.format;
  const butterflies = program.kernel(LOAD, (k, { values }) =>
    k.loop(QUARTER, (i) => {
      const places = range(4).map((part) => at(values, [i, lanes], part * QUARTER * lanes));
      const [a, b, c, d] = places.map((place) => k.load(place));
      const half = k.constant(0.5);
      const [p, q, r, s] = [k.add(a, b), k.sub(a, b), k.add(c, d), k.sub(c, d)];
      const results = [k.add(p, r), k.add(q, s), k.sub(p, r), k.sub(q, s)];
      places.forEach((place, part) => k.store(place, k.mul(half, results[part])));
    }));
  return onEveryThread(program, butterflies, new Float32Array(4 * QUARTER * lanes).fill(1));
}

async function onEveryThread(
  program: Program,
  kernel: Kernel<typeof LOAD>,
  values: ArrayLike<number>,
): Promise<Load> {
  const lists = range(program.target.threads).map(() =>
    program.callList([kernel({ values: program.table(values) })])
  );
  const executable = await program.start();
  return {
    run: (calls) => executable.run(lists.map((list) => [repeat(list, calls)])),
    close: () => executable.close(),
  };
}
