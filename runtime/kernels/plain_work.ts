// Work that no code generator or compiler of ours has a part in. A change that slows every kernel leaves this alone,
// so its time tells of the machine only. Changing it breaks every nightly baseline.

/** Stands in the mailbox in place of a program. */
export const PLAIN_WORK = -2;

const QUARTER = 129;
const values = new Float64Array(4 * QUARTER).fill(1);

/**
 * Loads, additions and stores as fast as a core can issue them, so that a neighbour on the same physical core slows
 * it as it does a solver. A call takes about 0.3 µs.
 */
export function plainWork(calls: number): void {
  for (let call = 0; call < calls; call++) butterflies();
}

function butterflies(): void {
  for (let i = 0; i < QUARTER; i++) {
    const p = values[i] + values[i + QUARTER];
    const q = values[i] - values[i + QUARTER];
    const r = values[i + 2 * QUARTER] + values[i + 3 * QUARTER];
    const s = values[i + 2 * QUARTER] - values[i + 3 * QUARTER];
    values[i] = 0.5 * (p + r);
    values[i + QUARTER] = 0.5 * (q + s);
    values[i + 2 * QUARTER] = 0.5 * (p - r);
    values[i + 3 * QUARTER] = 0.5 * (q - s);
  }
}
