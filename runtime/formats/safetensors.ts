import { bytesOf, product } from "../support/arrays.ts";
import { fillAtomically } from "../support/write_atomically.ts";
import { type Bytes, parseFile } from "./bytes.ts";
import { elementType, type TypeCode } from "./element_types.ts";
import { checkedShape, checkLimit, LIMITS } from "./limits.ts";
import { rawArray, readWhole, type StoredArray, type Tensor } from "./stored_array.ts";
import { damaged, quoted, shapeText, Unreadable } from "./unreadable.ts";

export interface Safetensors {
  tensors: Record<string, Tensor>;
  metadata: Record<string, string>;
}

const TYPES = new Map<unknown, TypeCode>([
  ["F64", "f8"],
  ["F32", "f4"],
  ["F16", "f2"],
  ["BF16", "bfloat16"],
  ...([1, 2, 4, 8] as const).flatMap((width): [string, TypeCode][] => [
    [`I${8 * width}`, `i${width}`],
    [`U${8 * width}`, `u${width}`],
  ]),
]);

export function readSafetensors(path: string): Promise<Safetensors> {
  return parseFile(path, parseSafetensors);
}

function parseSafetensors(bytes: Bytes): Safetensors {
  if (!bytes.has("{", 8)) {
    throw new Unreadable("it is not in the safetensors format. Name a .safetensors file");
  }
  const length = Number(bytes.view(0, 8).getBigUint64(0, true));
  checkLimit(length, LIMITS.headerBytes, "bytes of header");
  const { __metadata__, ...entries } = parseHeader(bytes.text(8, length));
  const metadata = __metadata__ ?? {};
  const data = bytes.slice(8 + length);
  if (!isRecord(metadata) || Object.values(metadata).some((value) => typeof value !== "string")) {
    throw damaged("its metadata are not all text");
  }
  const places = Object.entries(entries).map(([name, entry]) => ({ name, ...locate(name, entry, data) }));
  let end = 0;
  for (const place of places.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    if (place.start !== end) throw damaged("its tensors overlap or leave gaps");
    end = place.end;
  }
  if (end !== data.size) throw damaged("bytes follow its last tensor");
  return {
    tensors: Object.fromEntries(places.map(({ name, array }) => [name, readWhole(array)])),
    metadata: metadata as Record<string, string>,
  };
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function parseHeader(text: string): Record<string, unknown> {
  try {
    return JSON.parse(text);
  } catch {
    throw damaged("its header is not JSON");
  }
}

function locate(
  name: string,
  entry: unknown,
  data: Bytes,
): { start: number; end: number; array: StoredArray } {
  if (!isRecord(entry) || !Array.isArray(entry.data_offsets)) throw damaged(`${quoted(name)} has no place`);
  const code = TYPES.get(entry.dtype);
  if (!code) throw new Unreadable(`${quoted(name)} holds neither floats nor integers. Save it as float32`);
  const shape = checkedShape(entry.shape);
  const type = elementType(code);
  const [start, end] = entry.data_offsets;
  if (typeof start !== "number" || end !== start + product(shape) * type.bytes) {
    throw damaged(`the length of ${quoted(name)} does not fit its shape`);
  }
  return { start, end, array: rawArray(data.slice(start, end - start), type, shape) };
}

export function writeSafetensors(path: string, { tensors, metadata }: Safetensors): Promise<void> {
  // Wider types come first, so that every tensor is aligned.
  const entries = Object.entries(tensors)
    .sort(([, a], [, b]) => b.data.BYTES_PER_ELEMENT - a.data.BYTES_PER_ELEMENT);
  let end = 0;
  const places = entries.map(([name, { shape, data }]) => {
    if (data.length !== product(shape)) {
      throw new RangeError(`${name} has ${data.length} values for ${shapeText(shape)}`);
    }
    const dtype = data instanceof Float32Array ? "F32" : "F64";
    return [name, { dtype, shape, data_offsets: [end, end += data.byteLength] }] as const;
  });
  const json = new TextEncoder().encode(
    JSON.stringify({ __metadata__: metadata, ...Object.fromEntries(places) }),
  );
  const header = new Uint8Array(8 + Math.ceil(json.length / 8) * 8).fill(0x20);
  new DataView(header.buffer).setBigUint64(0, BigInt(header.length - 8), true);
  header.set(json, 8);
  return fillAtomically(path, (write) => {
    write(0, header);
    entries.forEach(([, { data }], i) => write(header.length + places[i][1].data_offsets[0], bytesOf(data)));
  });
}
