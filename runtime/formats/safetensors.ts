import { bytesOf, product } from "../support/arrays.ts";
import { fillAtomically } from "../support/write_atomically.ts";
import { type Bytes, parseFile } from "./bytes.ts";
import { realArray } from "./complex.ts";
import { complexType, type ElementType, elementType } from "./element_types.ts";
import { isRecord, parseJson } from "./json.ts";
import { checkedShape, checkLimit, LIMITS } from "./limits.ts";
import { rawArray, readWhole, type StoredArray, type Tensor } from "./stored_array.ts";
import { damaged, quoted, shapeText, Unreadable } from "./unreadable.ts";
import { type Attribute, type Container, variableOf } from "./variable.ts";

export interface Safetensors {
  tensors: Record<string, Tensor>;
  metadata: Record<string, string>;
}

const TYPES = new Map<unknown, ElementType>([
  ["F64", elementType("f8")],
  ["F32", elementType("f4")],
  ["F16", elementType("f2")],
  ["BF16", elementType("bfloat16")],
  ["C64", complexType(elementType("f4"))],
  ...([1, 2, 4, 8] as const).flatMap((width): [string, ElementType][] => [
    [`I${8 * width}`, elementType(`i${width}`)],
    [`U${8 * width}`, elementType(`u${width}`)],
  ]),
]);

/** A tensor's place among the values. It has no array if it holds neither floats nor integers. */
interface Entry {
  name: string;
  start: number;
  end: number;
  array?: StoredArray;
}

/** The format has no signature. It starts with the 64-bit length of a JSON object, which is never 4 GB long. */
export function isSafetensors(bytes: Bytes): boolean {
  return bytes.has("\0\0\0\0{", 4);
}

/** Reads every tensor into memory, as a model's file is. */
export function readSafetensors(path: string): Promise<Safetensors> {
  return parseFile(path, (bytes) => {
    const { entries, metadata } = parseSafetensors(bytes);
    const tensors = entries.map(({ name, array }) => {
      if (array) return [name, readWhole(array)];
      throw new Unreadable(`${quoted(name)} holds neither floats nor integers. Save it as float32`);
    });
    return { tensors: Object.fromEntries(tensors), metadata };
  });
}

/** The metadata can only be text, so an entry such as `"0.02"` counts as a number. */
export function safetensorsContainer(bytes: Bytes): Container {
  const { entries, metadata } = parseSafetensors(bytes);
  const attributes = Object.entries(metadata).map(([key, text]): [string, Attribute] => [
    key,
    text.trim() && Number.isFinite(Number(text)) ? Number(text) : text,
  ]);
  return {
    variables: entries.flatMap(({ name, array }) => array ? [variableOf(name, array)] : []),
    groups: new Map([["", new Map(attributes)]]),
  };
}

function parseSafetensors(bytes: Bytes): { entries: Entry[]; metadata: Record<string, string> } {
  if (!isSafetensors(bytes)) {
    throw new Unreadable("it is not in the safetensors format. Name a .safetensors file");
  }
  const length = bytes.view(0, 4).getUint32(0, true);
  checkLimit(length, LIMITS.headerBytes, "bytes of header");
  const { __metadata__, ...header } = parseJson(bytes.text(8, length), "its header");
  const metadata = __metadata__ ?? {};
  const data = bytes.slice(8 + length);
  if (!isRecord(metadata) || Object.values(metadata).some((value) => typeof value !== "string")) {
    throw damaged("its metadata are not all text");
  }
  checkLimit(Object.keys(header).length, LIMITS.arrays, "tensors");
  const entries = Object.entries(header).map(([name, stated]) => parseEntry(name, stated, data));
  let end = 0;
  for (const entry of entries.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    if (entry.start !== end) throw damaged("its tensors overlap or leave gaps");
    end = entry.end;
  }
  if (end !== data.size) throw damaged("bytes follow its last tensor");
  return { entries, metadata: metadata as Record<string, string> };
}

function parseEntry(name: string, stated: unknown, data: Bytes): Entry {
  const [start, end]: unknown[] = isRecord(stated) && Array.isArray(stated.data_offsets)
    ? stated.data_offsets
    : [];
  if (!isRecord(stated) || typeof start !== "number" || typeof end !== "number") {
    throw damaged(`${quoted(name)} has no place`);
  }
  const values = data.slice(start, end - start);
  const type = TYPES.get(stated.dtype);
  if (!type) return { name, start, end };
  const shape = checkedShape(stated.shape);
  if (values.size !== product(shape) * type.bytes) {
    throw damaged(`the length of ${quoted(name)} does not fit its shape`);
  }
  return { name, start, end, array: realArray(type, (part) => rawArray(values, part, shape)) };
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
