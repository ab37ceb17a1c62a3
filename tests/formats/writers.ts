// Small writers of the data formats, for tests that need many files. The fixtures, which the real packages
// wrote, are what shows that the readers agree with those packages.
import { Buffer } from "node:buffer";
import { dirname, join } from "node:path";
import { crc32, deflateRawSync, zstdCompressSync } from "node:zlib";
import { writeSafetensors } from "../../runtime/formats/safetensors.ts";
import { floatArray, gather, stridesOf } from "../../runtime/formats/stored_array.ts";
import { indicesBetween } from "../../runtime/formats/zarr/chunks.ts";
import { bytesOf, type FloatArray, product, sum } from "../../runtime/support/arrays.ts";

type Attributes = Record<string, number | string>;

export interface Written {
  shape: number[];
  data: FloatArray;
  /** A vector that is called like a dimension becomes its coordinates. */
  dimensions?: string[];
  attributes?: Attributes;
}

type Arrays = Record<string, Written>;

/** These keep dimension names and attributes. The others keep only names, shapes and values. */
export const NAMING_FORMATS = ["hdf5", "netcdf", "zarr2", "zarr3"] as const;
export const FORMATS = [...NAMING_FORMATS, "npz", "safetensors", "torch"] as const;
export type Format = typeof FORMATS[number];

/** Zarr makes a folder at `path`. `attributes` are the file's own. */
export async function write(format: Format, path: string, arrays: Arrays, attributes: Attributes = {}) {
  if (format === "zarr2" || format === "zarr3") return writeZarr(format, path, arrays, attributes);
  if (format === "safetensors") return await writeSafetensors(path, { tensors: arrays, metadata: {} });
  const bytes = await { hdf5, netcdf, npz, torch }[format](arrays, attributes);
  await Deno.writeFile(path, bytes);
}

const widthOf = ({ data }: Written) => data.BYTES_PER_ELEMENT;
const latin1 = (text: string) => Buffer.from(text, "latin1");

function littleEndian(width: number, ...values: number[]) {
  const bytes = Buffer.alloc(width * values.length);
  values.forEach((value, i) => bytes.writeUIntLE(value, width * i, width));
  return bytes;
}

export function zip(files: Record<string, Uint8Array>) {
  const entries: Uint8Array[] = [], directory: Uint8Array[] = [];
  for (const [name, content] of Object.entries(files)) {
    const packed = deflateRawSync(content), offset = sum(entries.map(({ length }) => length));
    const header = Buffer.concat([
      littleEndian(2, 20, 0, 8, 0, 0),
      littleEndian(4, crc32(content), packed.length, content.length),
      littleEndian(2, name.length, 0),
    ]);
    entries.push(latin1("PK\x03\x04"), header, latin1(name), packed);
    directory.push(
      latin1("PK\x01\x02\x14\0"),
      header,
      Buffer.alloc(10),
      littleEndian(4, offset),
      latin1(name),
    );
  }
  const [body, list] = [Buffer.concat(entries), Buffer.concat(directory)], count = Object.keys(files).length;
  const end = [
    littleEndian(2, 0, 0, count, count),
    littleEndian(4, list.length, body.length),
    Buffer.alloc(2),
  ];
  return Buffer.concat([body, list, latin1("PK\x05\x06"), ...end]);
}

function npz(arrays: Arrays) {
  return zip(Object.fromEntries(
    Object.entries(arrays).map(([name, array]) => {
      const sizes = array.shape.map((size) => `${size},`).join("");
      const header = `{'descr': '<f${widthOf(array)}', 'fortran_order': False, 'shape': (${sizes})}\n`;
      const parts = [
        latin1("\x93NUMPY\x01\0"),
        littleEndian(2, header.length),
        latin1(header),
        bytesOf(array.data),
      ];
      return [`${name}.npy`, Buffer.concat(parts)];
    }),
  ));
}

/** A dictionary of tensors, in the instructions of pickle's protocol 2. */
function torch(arrays: Arrays) {
  const integer = (value: number) => `J${littleEndian(4, value).toString("latin1")}`;
  const text = (value: string) => `X${integer(value.length).slice(1)}${value}`;
  const tuple = (...items: string[]) => `(${items.join("")}t`;
  const files: Record<string, Uint8Array> = {};
  const items = Object.entries(arrays).map(([name, array], key) => {
    files[`archive/data/${key}`] = bytesOf(array.data);
    const type = `ctorch\n${widthOf(array) === 4 ? "Float" : "Double"}Storage\n`;
    const storage = `${
      tuple(text("storage"), type, text(`${key}`), text("cpu"), integer(array.data.length))
    }Q`;
    const [shape, strides] = [array.shape, stridesOf(array.shape)].map((sizes) =>
      tuple(...sizes.map(integer))
    );
    return `${text(name)}ctorch._utils\n_rebuild_tensor_v2\n${
      tuple(storage, integer(0), shape, strides, "\x89}")
    }R`;
  });
  return zip({ "archive/data.pkl": latin1(`\x80\x02}(${items.join("")}u.`), ...files });
}

function netcdf(arrays: Arrays, attributes: Attributes) {
  const integers = (...values: number[]) => littleEndian(4, ...values).swap32();
  const text = (value: string) =>
    Buffer.concat([integers(value.length), latin1(value), Buffer.alloc(-value.length & 3)]);
  const list = (
    tag: number,
    items: Uint8Array[][],
  ) => [integers(items.length && tag, items.length), ...items.flat()];
  const attributeList = (all: Attributes = {}) =>
    list(
      12,
      Object.entries(all).map(([key, value]) =>
        typeof value === "string"
          ? [text(key), integers(2), text(value)]
          : [text(key), integers(6, 1), Buffer.from(Float64Array.of(value).buffer).swap64()]
      ),
    );
  const sizes = new Map<string, number>();
  const variables = Object.entries(arrays).map(([name, array]) => {
    const names = array.shape.map((size, axis) =>
      array.dimensions?.[axis] ?? `dim_${sizes.size + axis}${size}`
    );
    names.forEach((dimension, axis) => sizes.set(dimension, array.shape[axis]));
    const values = Buffer.from(bytesOf(array.data));
    return { name, array, names, values: widthOf(array) === 4 ? values.swap32() : values.swap64() };
  });
  const header = (start: number) =>
    Buffer.concat([
      latin1("CDF\x01\0\0\0\0"),
      ...list(10, [...sizes].map(([name, size]) => [text(name), integers(size)])),
      ...attributeList(attributes),
      ...list(
        11,
        variables.map(({ name, array, names, values }) => [
          text(name),
          integers(names.length, ...names.map((dimension) => [...sizes.keys()].indexOf(dimension))),
          ...attributeList(array.attributes),
          integers(widthOf(array) === 4 ? 5 : 6, values.length, (start += values.length) - values.length),
        ]),
      ),
    ]);
  return Buffer.concat([header(header(0).length), ...variables.map(({ values }) => values)]);
}

async function hdf5(arrays: Arrays, attributes: Attributes) {
  const { ready, File } = await import("h5wasm"), { FS } = await ready, path = crypto.randomUUID();
  const file = new File(path, "w");
  const describe = (
    owner: { create_attribute(key: string, value: number | string): void },
    all: Attributes = {},
  ) => Object.entries(all).forEach(([key, value]) => owner.create_attribute(key, value));
  describe(file, attributes);
  const datasets = Object.entries(arrays).map(([name, array]) => {
    const groups = name.split("/").slice(0, -1).map((_, depth, parts) => parts.slice(0, depth + 1).join("/"));
    for (const group of groups) if (!file.get(group)) file.create_group(group);
    const dataset = file.create_dataset({ name, data: array.data, shape: array.shape });
    describe(dataset, array.attributes);
    if (array.dimensions?.join() === name) dataset.make_scale(name);
    return { name, dataset, dimensions: array.dimensions ?? [] };
  });
  for (
    const { name, dataset, dimensions } of datasets.filter(({ name, dimensions }) =>
      dimensions.join() !== name
    )
  ) {
    dimensions.forEach((dimension, axis) => {
      dataset.set_dimension_label(axis, dimension);
      if (dimension !== name && arrays[dimension]?.dimensions?.join() === dimension) {
        dataset.attach_scale(axis, `/${dimension}`);
      }
    });
  }
  file.close();
  const bytes = FS.readFile(path);
  FS.unlink(path);
  return bytes;
}

/** Each axis is cut into two chunks, of which the second may overhang. */
function writeZarr(format: "zarr2" | "zarr3", folder: string, arrays: Arrays, attributes: Attributes) {
  const put = (key: string, content: object) => {
    Deno.mkdirSync(dirname(join(folder, key)), { recursive: true });
    Deno.writeFileSync(
      join(folder, key),
      content instanceof Uint8Array ? content : Buffer.from(JSON.stringify(content)),
    );
  };
  const putNode = (path: string, name: string, version2: object, version3: object, attributes: object) => {
    if (format === "zarr3") return put(join(path, "zarr.json"), { zarr_format: 3, attributes, ...version3 });
    put(join(path, name), { zarr_format: 2, ...version2 });
    put(join(path, ".zattrs"), attributes);
  };
  const putGroup = (path: string, attributes = {}) =>
    putNode(path, ".zgroup", {}, { node_type: "group" }, attributes);
  putGroup("", attributes);
  for (const [name, array] of Object.entries(arrays)) {
    for (let group = dirname(name); group !== "."; group = dirname(group)) putGroup(group);
    const { shape, data, dimensions } = array, chunks = shape.map((size) => Math.ceil(size / 2));
    const version2 = { shape, chunks, dtype: `<f${widthOf(array)}`, order: "C", compressor: { id: "zstd" } };
    const version3 = {
      node_type: "array",
      shape,
      data_type: `float${8 * widthOf(array)}`,
      chunk_grid: { name: "regular", configuration: { chunk_shape: chunks } },
      chunk_key_encoding: { name: "v2" },
      codecs: [{ name: "bytes", configuration: { endian: "little" } }, { name: "zstd" }],
      fill_value: "NaN",
      dimension_names: dimensions,
    };
    const named = format === "zarr2" ? { _ARRAY_DIMENSIONS: dimensions } : {};
    putNode(name, ".zarray", { ...version2, fill_value: null }, version3, { ...array.attributes, ...named });
    // Values in the overhang are never read, so they may be whatever follows in memory.
    const strides = stridesOf(shape);
    for (const index of indicesBetween(shape.map(() => 0), shape.map((size) => Math.min(size - 1, 1)))) {
      const corner = sum(index.map((at, axis) => at * chunks[axis] * strides[axis]));
      const values = floatArray(widthOf(array) === 4, product(chunks));
      gather(data, { offset: corner, count: chunks, strides }, values);
      put(join(name, index.join(".") || "0"), zstdCompressSync(bytesOf(values)));
    }
  }
}
