// Mesa's software driver reads storage and shared memory one lane at a time, and a texture several times as fast. So on
// such a device a task may read a mirror of a buffer: a texture that the buffer is copied to just before the dispatch.
import { NUMBER_BYTES } from "../gpu.ts";

const WIDTH = 4096;
/** Every device allows a texture of 8,192 rows. */
export const MOST_MIRRORED_NUMBERS = WIDTH * 8192;

/** The same WGSL, reading mirrors. It must only read, and no index may hold a read of its own. */
export function fromMirrors(code: string): string {
  return code.replaceAll(/\b(\w+)\[([^[\]]*)\]/g, "fetch_$1($2)");
}

/** The buffers whose mirrors some WGSL reads. */
export function mirrorsIn(code: string): string[] {
  return [...new Set([...code.matchAll(/\bfetch_(\w+)\(/g)].map(([, name]) => name))];
}

export function mirrorDeclaration(name: string, binding: number): string {
  return `
    @group(0) @binding(${binding}) var mirror_${name}: texture_2d<f32>;
    fn fetch_${name}(i: u32) -> f32 { return textureLoad(mirror_${name}, vec2u(i % ${WIDTH}u, i / ${WIDTH}u), 0).x; }`;
}

/** The texture that holds a buffer of this many bytes. */
export function mirrorSize(bytes: number): [number, number] {
  return [WIDTH, Math.ceil(bytes / NUMBER_BYTES / WIDTH)];
}

export function copyToMirror(encoder: GPUCommandEncoder, buffer: GPUBuffer, texture: GPUTexture): void {
  const bytesPerRow = WIDTH * NUMBER_BYTES;
  const rows = Math.floor(buffer.size / bytesPerRow);
  const rest = buffer.size % bytesPerRow / NUMBER_BYTES;
  if (rows > 0) encoder.copyBufferToTexture({ buffer, bytesPerRow }, { texture }, [WIDTH, rows]);
  if (rest > 0) {
    encoder.copyBufferToTexture({ buffer, offset: rows * bytesPerRow }, { texture, origin: [0, rows] }, [
      rest,
      1,
    ]);
  }
}
