// Classic NetCDF, in versions 1, 2 (64-bit offsets) and 5 (64-bit data): a big-endian header, then raw values.
// The netcdfjs package needs the whole file in memory and lacks version 5, so the header is parsed here.
import { product, range, sum } from "../support/arrays.ts";
import { Bytes } from "./bytes.ts";
import { elementType, type TypeCode } from "./element_types.ts";
import { checkedShape, checkLimit, LIMITS } from "./limits.ts";
import { NETCDF_FLOAT_FILL } from "./stated_values.ts";
import { rawArray } from "./stored_array.ts";
import { damaged, quoted } from "./unreadable.ts";
import {
  type Attribute,
  attributeOf,
  type Attributes,
  type Container,
  type Dimension,
  statedDimensions,
  type Variable,
} from "./variable.ts";

const LIST_TAGS = { dimensions: 10, variables: 11, attributes: 12 };
/** By NetCDF's numbers for them, which start at 1. */
const TYPES = ["i1", "text", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"] as const;
type Type = TypeCode | "text";

interface VariableHeader {
  name: string;
  /** The record dimension, which grows as the file is written, has size 0 here. */
  dimensions: { name: string; size: number }[];
  attributes: Attributes;
  type: Type;
  start: number;
}

export function isClassicNetcdf(bytes: Bytes): boolean {
  return ["\x01", "\x02", "\x05"].some((version) => bytes.has(`CDF${version}`));
}

export function classicNetcdfContainer(bytes: Bytes): Container {
  const { statedRecords, attributes, headers } = parseHeader(bytes);

  // Each record holds one slab of every variable along the record dimension, padded unless it is the only one.
  const growing = headers.filter(hasRecords);
  const recordBytes = growing.length === 1 ? slabBytes(growing[0]) : sum(growing.map(slabBytes).map(padded));
  const records = statedRecords ?? Math.floor((bytes.size - (growing[0]?.start ?? 0)) / (recordBytes || 1));

  const shapeOf = ({ dimensions }: VariableHeader) => dimensions.map(({ size }) => size || records);
  const valuesOf = (header: VariableHeader): Bytes =>
    hasRecords(header)
      ? joinedSlabs(bytes.slice(records && header.start), slabBytes(header), recordBytes, records)
      : bytes.slice(header.start, slabBytes(header));

  const byName = new Map(headers.map((header) => [header.name, header]));
  const dimensionCalled = (name: string): Dimension => {
    const coordinates = byName.get(name);
    if (!coordinates || coordinates.dimensions[0]?.name !== name) return { name };
    const [count, width, ...more] = shapeOf(coordinates);
    if (coordinates.type !== "text") return width === undefined ? { name, coordinates: name } : { name };
    if (!width || more.length || count > LIMITS.labels || count * width > LIMITS.headerBytes) return { name };
    return { name, labels: range(count).map((i) => textIn(valuesOf(coordinates).slice(i * width, width))) };
  };

  const variables = headers.flatMap((header): Variable[] => {
    const { name, type } = header;
    if (type === "text") return [];
    const shape = checkedShape(shapeOf(header));
    const array = rawArray(valuesOf(header), elementType(type, false), shape);
    const fillValue = type === "f4" || type === "f8" ? NETCDF_FLOAT_FILL : undefined;
    return [{
      name,
      shape,
      dimensions: statedDimensions(header.dimensions.map(({ name }) => dimensionCalled(name))),
      attributes: header.attributes,
      open: () => Promise.resolve({ ...array, fillValue }),
    }];
  });
  return { variables, groups: new Map([["", attributes]]) };
}

function hasRecords({ dimensions }: VariableHeader): boolean {
  return dimensions[0]?.size === 0;
}

/** The bytes of a whole variable, or of its part in one record. */
function slabBytes({ dimensions, type }: VariableHeader): number {
  return product(dimensions.map(({ size }) => size || 1)) * widthOf(type);
}

function widthOf(type: Type): number {
  return type === "text" ? 1 : elementType(type).bytes;
}

function padded(length: number): number {
  return Math.ceil(length / 4) * 4;
}

function textIn(bytes: Bytes): string {
  return bytes.text(0, bytes.size).split("\0", 1)[0];
}

/** `count` slabs that start `stride` bytes apart, as if nothing lay between them. */
function joinedSlabs(bytes: Bytes, slab: number, stride: number, count: number): Bytes {
  const whole = bytes.slice(0, count && (count - 1) * stride + slab);
  return new Bytes(count * slab, (offset, into) => {
    for (let done = 0; done < into.length;) {
      const record = Math.floor((offset + done) / slab);
      const within = (offset + done) % slab;
      done += whole.readInto(record * stride + within, into.subarray(done, done + slab - within)).length;
    }
  });
}

/** A file that is still being streamed states no number of records. */
function parseHeader(
  bytes: Bytes,
): { statedRecords?: number; attributes: Attributes; headers: VariableHeader[] } {
  const [version] = bytes.read(3, 1);
  let at = 4;

  function take(length: number): Bytes {
    checkLimit(at + length, LIMITS.headerBytes, "bytes of header");
    const taken = bytes.slice(at, length);
    at += padded(length);
    return taken;
  }
  function integer(width: 4 | 8): number {
    const view = take(width).view(0, width);
    return width === 4 ? view.getUint32(0) : Number(view.getBigUint64(0));
  }
  const count = () => integer(version === 5 ? 8 : 4);
  const text = () => textIn(take(count()));
  function type(): Type {
    const found = TYPES[integer(4) - 1];
    if (!found) throw damaged("its header names an unknown type");
    return found;
  }
  function list<T>(kind: keyof typeof LIST_TAGS, entry: () => T): T[] {
    const tag = integer(4);
    const length = count();
    if (tag !== LIST_TAGS[kind] && (tag || length)) throw damaged(`its list of ${kind} is garbled`);
    checkLimit(length, LIMITS.arrays, kind);
    return Array.from({ length }, entry);
  }
  function attribute(): [string, Attribute][] {
    const name = text();
    const code = type();
    const data = take(count() * widthOf(code));
    const value = code === "text"
      ? textIn(data)
      : attributeOf(Array.from(elementType(code, false).decode(data.read(0, data.size))));
    return value === undefined ? [] : [[name, value]];
  }
  const attributes = (): Attributes => new Map(list("attributes", attribute).flat());

  const streaming = bytes.has("\xff\xff\xff\xff", at);
  const records = count();
  const allDimensions = list("dimensions", () => ({ name: text(), size: count() }));
  const fileAttributes = attributes();
  const headers = list("variables", (): VariableHeader => {
    const name = text();
    const rank = count();
    checkLimit(rank, LIMITS.axes, "axes");
    const dimensions = range(rank).map(() => allDimensions[count()]);
    if (dimensions.some((dimension, axis) => !dimension || (axis > 0 && !dimension.size))) {
      throw damaged(`the dimensions of ${quoted(name)} are garbled`);
    }
    const header = { name, dimensions, attributes: attributes(), type: type() };
    // The stated size overflows in a large variable, and follows from the shape anyway.
    count();
    return { ...header, start: integer(version === 1 ? 4 : 8) };
  });
  return { statedRecords: streaming ? undefined : records, attributes: fileAttributes, headers };
}
