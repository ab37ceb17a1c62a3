import type { Program } from "../../../runtime/kernels/program.ts";
import { isSameGrid } from "../../operations/operation.ts";
import type { Buffer, MemoryPlan } from "./memory_plan.ts";

/**
 * Addresses for the hidden buffers, where one is needed only between the layers that write and read it. That holds for
 * a rollout's values and for gradients. Buffers of one shape then take turns at an address, which stays in the cache.
 */
export function allocateShared(program: Program, { layers, hidden }: MemoryPlan): Map<Buffer, number> {
  const used = layers.map(({ inputs, output }) => [output, ...inputs].map(({ buffer }) => buffer));
  const lives = hidden.map((buffer) => ({
    buffer,
    first: used.findIndex((buffers) => buffers.includes(buffer)),
    last: used.findLastIndex((buffers) => buffers.includes(buffer)),
  }));
  const places: { address: number; shape: Buffer; takenUntil: number }[] = [];
  const addresses = new Map<Buffer, number>();
  for (const { buffer, first, last } of lives.toSorted((a, b) => a.first - b.first)) {
    let place = places.find(({ shape, takenUntil }) =>
      takenUntil < first && shape.size === buffer.size && isSameGrid(shape, buffer)
    );
    if (place) place.takenUntil = last;
    else places.push(place = { address: program.allocate(buffer.size), shape: buffer, takenUntil: last });
    addresses.set(buffer, place.address);
  }
  return addresses;
}
