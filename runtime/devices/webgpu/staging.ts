/**
 * Deno's `mapAsync` waits for the device before it returns, and then sleeps for 10 ms before its promise settles. That
 * is many times a small rollout's whole time. In the versions where this was checked, a buffer that has been mapped
 * before can be read without that sleep. WebGPU refuses the read if the mapping is not done, so it is never stale.
 */
const READS_EARLY = Deno.version.deno.startsWith("2.9.");
/** A run of early reads lets the event loop turn this often, so that their promises settle and signals are seen. */
const TURN_MS = 200;

/** A buffer through which numbers come back to the host. */
export class Staging {
  readonly buffer: GPUBuffer;
  #wasMapped = false;
  #oldestEarly?: { settled: Promise<unknown>; since: number };

  constructor(handle: GPUDevice, size: number) {
    this.buffer = handle.createBuffer({ size, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
  }

  /** Waits for all that has been submitted, and fills `values` from the start of the buffer. */
  async copyTo(values: Float32Array): Promise<void> {
    if (this.#oldestEarly && performance.now() - this.#oldestEarly.since > TURN_MS) {
      await this.#oldestEarly.settled;
      this.#oldestEarly = undefined;
    }
    const mapping = this.buffer.mapAsync(GPUMapMode.READ, 0, values.byteLength);
    let range = READS_EARLY && this.#wasMapped ? this.#rangeIfMapped(values.byteLength) : undefined;
    if (range) {
      const settled = mapping.catch(() => {});
      this.#oldestEarly ??= { settled, since: performance.now() };
    } else {
      await mapping;
      range = this.buffer.getMappedRange(0, values.byteLength);
      this.#wasMapped = true;
    }
    values.set(new Float32Array(range));
    this.buffer.unmap();
  }

  #rangeIfMapped(bytes: number): ArrayBuffer | undefined {
    try {
      return this.buffer.getMappedRange(0, bytes);
    } catch {
      return undefined;
    }
  }
}
