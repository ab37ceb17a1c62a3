import type { Bytes } from "./bytes.ts";
import { Spool } from "./spool.ts";
import { damaged, Unreadable } from "./unreadable.ts";

type Wrapping = "deflate" | "deflate-raw";

/** Deflate shrinks by at most this factor, so a header that claims more is false. */
const BEST_RATIO = 1032;

async function* inflated(packed: Bytes, wrapping: Wrapping, step: number): AsyncGenerator<Uint8Array> {
  const chunks = ReadableStream.from(packed.chunks(step)) as ReadableStream<Uint8Array<ArrayBuffer>>;
  try {
    yield* chunks.pipeThrough(new DecompressionStream(wrapping));
  } catch (error) {
    throw error instanceof Unreadable ? error : damaged("its compressed data do not unpack");
  }
}

/** Enough of the start to read a header from: at least `length` bytes, if there are that many. */
export async function inflateStart(packed: Bytes, wrapping: Wrapping, length: number): Promise<Bytes> {
  using resources = new DisposableStack();
  const spool = new Spool(resources);
  for await (const chunk of inflated(packed, wrapping, 2 ** 10)) {
    spool.add(chunk);
    if (spool.size >= length) break;
  }
  return spool.finish();
}

/** Stops as soon as the data outgrow `size`, which is what the file's header claimed. */
export async function inflate(
  packed: Bytes,
  wrapping: Wrapping,
  size: number,
  resources: DisposableStack,
): Promise<Bytes> {
  if (size > packed.size * BEST_RATIO) throw damaged(`it claims to pack ${size} bytes into ${packed.size}`);
  const spool = new Spool(resources);
  for await (const chunk of inflated(packed, wrapping, 2 ** 16)) {
    if (spool.size + chunk.length > size) throw damaged("its compressed data are longer than it states");
    spool.add(chunk);
  }
  if (spool.size < size) throw damaged("its compressed data are shorter than it states");
  return spool.finish();
}
