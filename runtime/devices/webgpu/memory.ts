import { type Gpu, NUMBER_BYTES, type Numbers } from "./gpu.ts";

/** The buffers of one rollout or trainer, which are freed together. Each can be bound as storage or as uniform. */
export class GpuMemory {
  private readonly buffers: (GPUBuffer | GPUTexture)[] = [];

  constructor(private readonly gpu: Gpu) {}

  /** `length` zeros. If the device is full, the next `read` or `check` says so. */
  zeros(length: number): GPUBuffer {
    const { STORAGE, UNIFORM, COPY_SRC, COPY_DST } = GPUBufferUsage;
    // An array of four-number vectors must hold at least one.
    const size = Math.max(length, 4) * NUMBER_BYTES;
    const buffer = this.gpu.handle.createBuffer({ size, usage: STORAGE | UNIFORM | COPY_SRC | COPY_DST });
    this.buffers.push(buffer);
    this.gpu.counts.liveBuffers++;
    return buffer;
  }

  filled(values: Numbers): GPUBuffer {
    const buffer = this.zeros(values.length);
    if (values.length > 0) this.gpu.upload(buffer, values);
    return buffer;
  }

  /** One number for each texel, which a shader can read and a buffer can be copied to. */
  texture(size: [width: number, height: number]): GPUTexture {
    const usage = GPUTextureUsage.TEXTURE_BINDING | GPUTextureUsage.COPY_DST;
    const texture = this.gpu.handle.createTexture({ size, format: "r32float", usage });
    this.buffers.push(texture);
    this.gpu.counts.liveBuffers++;
    return texture;
  }

  free(): void {
    this.gpu.counts.liveBuffers -= this.buffers.length;
    for (const buffer of this.buffers.splice(0)) buffer.destroy();
  }
}
