import { range } from "../../../runtime/support/arrays.ts";
import type { Buffer, MemoryPlan, Region } from "./memory_plan.ts";

/** How a layer leaves the gradient of one of its inputs. */
export interface GradientWrite {
  /** Whether a later layer, which the backward pass reaches first, has left some of it already. */
  adds: boolean;
  /** If that layer read only part of the input, the other channels must first be set to zero. */
  unwritten: Region[];
}

/**
 * For each layer and each of its inputs. The first write to a gradient overwrites, which saves clearing it. The
 * window's gradient is always added to, since the loss and other steps write there too.
 */
export function planGradients({ layers, window }: MemoryPlan): GradientWrite[][] {
  const written = new Map<Buffer, Set<number>>();
  const backwards = layers.toReversed().map(({ inputs }) =>
    inputs.map(({ buffer, firstChannel, channels }): GradientWrite => {
      if (buffer === window) return { adds: true, unwritten: [] };
      const before = written.get(buffer) ?? new Set();
      const fresh = range(channels).map((i) => firstChannel + i).filter((channel) => !before.has(channel));
      written.set(buffer, before.union(new Set(fresh)));
      const adds = fresh.length < channels;
      return {
        adds,
        unwritten: adds ? fresh.map((channel) => ({ buffer, firstChannel: channel, channels: 1 })) : [],
      };
    })
  );
  return backwards.reverse();
}
