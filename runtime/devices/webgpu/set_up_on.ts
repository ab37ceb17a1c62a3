import { deviceFailure } from "../device_failure.ts";
import type { Gpu } from "./gpu.ts";
import { GpuMemory } from "./memory.ts";

/**
 * Runs a set-up, which must not wait for anything. If the device refuses any of it, its buffers are freed and this
 * throws, but the device stays fit for other work. So the search for a best batch survives one that is too large.
 */
export async function setUpOn<T>(gpu: Gpu, setUp: (memory: GpuMemory) => T): Promise<T> {
  const memory = new GpuMemory(gpu);
  // Buffers that could not be made cause validation errors too, so the memory's scope is asked first.
  const scopes = ["validation", "out-of-memory"] as const;
  for (const scope of scopes) gpu.handle.pushErrorScope(scope);
  const outcome = Promise.try(setUp, memory);
  const errors = Promise.all(scopes.map(() => gpu.handle.popErrorScope()));
  try {
    const [result, [full, refused]] = await Promise.all([outcome, errors]);
    const cause = full ? "out of memory" : refused?.message;
    if (cause !== undefined) throw deviceFailure("webgpu", gpu.device, cause);
    await gpu.check();
    return result;
  } catch (error) {
    memory.free();
    throw error;
  }
}
