import type { Device } from "../../runtime/devices/device.ts";

/** How large the timed work may grow on a device. */
export interface Capacity {
  /** The largest batch, and the memory cap on one float64 state of every rollout in it. */
  cases: number;
  stateBytes: number;
  /** The values in one piece of output. */
  valuesAtATime: number;
}

/**
 * A large card holds a few thousand work groups at once, and a line of points is one of them. Each piece of output
 * costs a wait for the device, so pieces are large too.
 */
const CARD: Capacity = { cases: 16384, stateBytes: 32 * 2 ** 20, valuesAtATime: 2 ** 24 };

/** Nothing for a CPU, or for a GPU that one imitates. */
export function capacityOf({ kind, software }: Device): Capacity | undefined {
  return kind === "GPU" && !software ? CARD : undefined;
}
