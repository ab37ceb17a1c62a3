// The only way to a WebGPU device. Work is prepared once, as a list of dispatches, and submitted many times:
//
//     const memory = new GpuMemory(gpu);
//     const x = memory.filled(Float32Array.of(1, 2, 3));
//     const double = gpu.dispatch(`
//       @group(0) @binding(0) var<storage, read_write> x: array<f32>;
//       @compute @workgroup_size(3) fn main(@builtin(local_invocation_index) i: u32) { x[i] *= 2; }`, [x], [1]);
//     await gpu.read(x, { after: [double, double] }); // 4, 8, 12
//     memory.free();
import type { RunError } from "../../support/errors.ts";
import type { Device } from "../device.ts";
import { deviceFailure } from "../device_failure.ts";
import { Pipelines } from "./pipelines.ts";
import { Staging } from "./staging.ts";

/** Every number on the device has 32 bits. Sizes and offsets count numbers, and not bytes. */
export type Numbers = Float32Array | Int32Array | Uint32Array;
export const NUMBER_BYTES = 4;

export interface GpuLimits {
  /** The most numbers in one buffer. */
  bufferNumbers: number;
  /** The most numbers in the memory that a work group shares. */
  sharedNumbers: number;
  /** The most invocations in a work group. */
  invocations: number;
  /** The most work groups along one axis of a dispatch. */
  workgroups: number;
  /** The most storage buffers that one shader binds. */
  storageBuffers: number;
  /** The most turns that one invocation may make in all its loops together. Past it, they end in silence. */
  loopTurns: number;
}

/** What has been asked of a device since it was opened. */
export interface GpuCounts {
  dispatches: number;
  submissions: number;
  uploads: number;
  uploadedBytes: number;
  readBacks: number;
  /** Buffers that have been made and not yet freed. */
  liveBuffers: number;
}

/** A shader, its buffers and its grid of work groups. It may be submitted any number of times. */
export interface Dispatch {
  pipeline: GPUComputePipeline;
  bindings: GPUBindGroup;
  workgroups: [number, number, number];
  /** Records copies that must come just before it. */
  before?(encoder: GPUCommandEncoder): void;
}

/** A whole buffer, a part of one in bytes as WebGPU states it, or a texture. */
export type Binding = GPUBuffer | GPUBufferBinding | GPUTextureView;

const ERROR_SCOPES = ["validation", "internal", "out-of-memory"] as const;

export class Gpu {
  readonly counts: GpuCounts = {
    dispatches: 0,
    submissions: 0,
    uploads: 0,
    uploadedBytes: 0,
    readBacks: 0,
    liveBuffers: 0,
  };
  private readonly pipelines: Pipelines;
  /** A buffer for reading back that is not in use. */
  private spareStaging?: Staging;
  /** After an error WebGPU drops the work and goes on, so every later result is wrong. The first error stays. */
  private failure?: string;

  constructor(readonly handle: GPUDevice, readonly device: Device, readonly limits: GpuLimits) {
    this.pipelines = new Pipelines(handle);
    handle.lost.then(({ message }) => this.failure ??= message);
    this.listenForErrors();
  }

  /**
   * Prepares `main` of a WGSL module, which is compiled once for each device. `buffers[n]` is what it declares as
   * `@group(0) @binding(n)`.
   */
  dispatch(code: string, buffers: Binding[], [x, y = 1, z = 1]: number[]): Dispatch {
    const { pipeline, layout } = this.pipelines.of(code);
    const entries = buffers.map((buffer, binding) => ({
      binding,
      resource: "mapAsync" in buffer ? { buffer } : buffer,
    }));
    return { pipeline, bindings: this.handle.createBindGroup({ layout, entries }), workgroups: [x, y, z] };
  }

  /** Copies at once, and takes effect after all that has been submitted. */
  upload(buffer: GPUBuffer, values: Numbers, offset = 0): void {
    this.counts.uploads++;
    this.counts.uploadedBytes += values.byteLength;
    this.explaining(() =>
      this.handle.queue.writeBuffer(buffer, offset * NUMBER_BYTES, values as Uint32Array<ArrayBuffer>)
    );
  }

  /** Queues dispatches as one submission, and does not wait. Each sees what those before it wrote. */
  submit(dispatches: readonly Dispatch[]): void {
    this.finish(this.record(dispatches));
  }

  /**
   * Runs `after`, waits for the device and fetches numbers, all in one submission. It throws if anything has gone
   * wrong on the device so far. With `into`, the result is the start of that array.
   */
  async read(
    buffer: GPUBuffer,
    { offset = 0, length = buffer.size / NUMBER_BYTES - offset, after = [], into }: {
      offset?: number;
      length?: number;
      after?: readonly Dispatch[];
      into?: Float32Array;
    } = {},
  ): Promise<Float32Array> {
    const bytes = length * NUMBER_BYTES;
    const staging = this.takeStaging(bytes);
    const encoder = this.record(after);
    encoder.copyBufferToBuffer(buffer, offset * NUMBER_BYTES, staging.buffer, 0, bytes);
    this.finish(encoder);
    this.counts.readBacks++;

    await this.check();
    const values = into?.subarray(0, length) ?? new Float32Array(length);
    await staging.copyTo(values).catch(({ message }) => this.failure ??= message);
    await this.check();
    this.spareStaging?.buffer.destroy();
    this.spareStaging = staging;
    return values;
  }

  /** Throws if a shader was refused, the memory ran out or the device was lost. It does not wait for the device. */
  async check(): Promise<void> {
    const scopes = ERROR_SCOPES.map(() => this.handle.popErrorScope());
    this.listenForErrors();
    const error = (await Promise.all(scopes)).find(Boolean);
    this.failure ??= error instanceof GPUOutOfMemoryError ? "out of memory" : error?.message;
    if (this.failure !== undefined) throw this.explain(this.failure);
  }

  private listenForErrors(): void {
    for (const scope of ERROR_SCOPES) this.handle.pushErrorScope(scope);
  }

  private record(dispatches: readonly Dispatch[]): GPUCommandEncoder {
    const encoder = this.handle.createCommandEncoder();
    if (dispatches.length === 0) return encoder;
    let pass = encoder.beginComputePass();
    let last: Dispatch | undefined;
    for (const dispatch of dispatches) {
      if (dispatch.before) {
        pass.end();
        dispatch.before(encoder);
        pass = encoder.beginComputePass();
        last = undefined;
      }
      if (dispatch.pipeline !== last?.pipeline) pass.setPipeline(dispatch.pipeline);
      if (dispatch.bindings !== last?.bindings) pass.setBindGroup(0, dispatch.bindings);
      pass.dispatchWorkgroups(...dispatch.workgroups);
      last = dispatch;
    }
    pass.end();
    this.counts.dispatches += dispatches.length;
    return encoder;
  }

  private finish(encoder: GPUCommandEncoder): void {
    this.counts.submissions++;
    this.explaining(() => this.handle.queue.submit([encoder.finish()]));
  }

  private takeStaging(bytes: number): Staging {
    const spare = this.spareStaging;
    this.spareStaging = undefined;
    if (spare && spare.buffer.size >= bytes) return spare;
    spare?.buffer.destroy();
    return new Staging(this.handle, bytes);
  }

  private explaining(work: () => void): void {
    try {
      work();
    } catch (error) {
      throw error instanceof Error && error.name === "OperationError" ? this.explain(error.message) : error;
    }
  }

  private explain(cause: string): RunError {
    return deviceFailure("webgpu", this.device, cause);
  }
}
