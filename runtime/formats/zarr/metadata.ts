// The JSON that describes a Zarr group or array, in version 2 or 3, brought into one form.
import { Buffer } from "node:buffer";
import { range } from "../../support/arrays.ts";
import { numpyType } from "../element_types.ts";
import { isRecord, parseJson } from "../json.ts";
import { checkedShape, checkLimit, LIMITS } from "../limits.ts";
import { damaged, quoted, Unreadable } from "../unreadable.ts";
import { type Attribute, attributeOf } from "../variable.ts";
import type { Store } from "./store.ts";

export interface Codec {
  name: string;
  settings: Record<string, unknown>;
}

export interface ArrayMetadata {
  shape: number[];
  /** The shape of the part that one file holds. */
  chunkShape: number[];
  /** As NumPy describes it, such as `<f4`. */
  dataType: string;
  /** In the order in which the writer applied them. */
  codecs: Codec[];
  fillValue: number;
  dimensionNames: (string | undefined)[];
  /** The path of a chunk's file, from the top of the store. */
  keyOf(chunk: number[]): string;
}

/** A group, unless it has `array`. */
export interface ZarrNode {
  attributes: Map<string, Attribute>;
  array?: ArrayMetadata;
}

type Json = Record<string, unknown>;

/** What stands at a path that is empty or ends with a slash. */
export function readNode(store: Store, path: string): ZarrNode | undefined {
  const version3 = readJson(store, `${path}zarr.json`);
  if (version3) return nodeOfVersion3(version3, path);
  const version2 = readJson(store, `${path}.zarray`);
  if (!version2 && !store.has(`${path}.zgroup`)) return undefined;
  const attributes = attributesIn(readJson(store, `${path}.zattrs`));
  return { attributes, array: version2 && arrayOfVersion2(version2, attributes, path) };
}

function readJson(store: Store, key: string): Json | undefined {
  const bytes = store.get(key);
  if (!bytes) return undefined;
  checkLimit(bytes.size, LIMITS.headerBytes, `bytes in ${quoted(key)}`);
  return parseJson(bytes.text(0, bytes.size), quoted(key));
}

function attributesIn(json: unknown): Map<string, Attribute> {
  return new Map(
    Object.entries(isRecord(json) ? json : {}).flatMap(([key, stated]): [string, Attribute][] => {
      const value = attributeOf(stated);
      return value === undefined ? [] : [[key, value]];
    }),
  );
}

function garbled(what: string, path: string): Unreadable {
  return damaged(`the metadata of ${path ? quoted(path.slice(0, -1)) : "its array"} state no valid ${what}`);
}

export function checkedChunkShape(stated: unknown, shape: number[], path: string): number[] {
  const chunkShape = checkedShape(stated);
  const fits = chunkShape.length === shape.length && chunkShape.every((size, axis) => size || !shape[axis]);
  if (!fits) throw garbled("shape of a chunk", path);
  return chunkShape.map((size) => size || 1);
}

function namesIn(stated: unknown, rank: number): (string | undefined)[] {
  const names = [stated].flat();
  return range(rank).map((axis) =>
    names.length === rank && typeof names[axis] === "string" ? names[axis] : undefined
  );
}

/** A chunk without a file has this value throughout. Where none is stated, its values are missing. */
function fillValueOf(stated: unknown): number {
  const real = Array.isArray(stated) ? stated[0] : stated;
  if (typeof real !== "string") return typeof real === "number" ? real : NaN;
  // Version 3 may give the bits of a float.
  if (/^0x[\da-f]{8}$/i.test(real)) return Buffer.from(real.slice(2), "hex").readFloatBE();
  if (/^0x[\da-f]{16}$/i.test(real)) return Buffer.from(real.slice(2), "hex").readDoubleBE();
  return real.endsWith("Infinity") ? Number(real) : NaN;
}

function arrayOfVersion2(json: Json, attributes: Map<string, Attribute>, path: string): ArrayMetadata {
  const shape = checkedShape(json.shape);
  const { order, dimension_separator } = json;
  const separator = dimension_separator ?? ".";
  if (order !== "C" && order !== "F") throw garbled("order", path);
  if (separator !== "." && separator !== "/") throw garbled("separator", path);
  if (!json.dtype) throw garbled("type", path);
  const codecs = [json.filters ?? [], json.compressor ?? []].flat().map((codec): Codec => {
    if (!isRecord(codec) || typeof codec.id !== "string") throw garbled("codec", path);
    return { name: codec.id, settings: codec };
  });
  if (order === "F") {
    codecs.unshift({ name: "transpose", settings: { order: range(shape.length).reverse() } });
  }
  const fillValue = fillValueOf(json.fill_value);
  // Here xarray keeps _FillValue as the array's own fill value. In packed data even a 0 is then meant so.
  if (
    attributes.has("_ARRAY_DIMENSIONS") && attributes.has("scale_factor") && !attributes.has("_FillValue")
  ) {
    attributes.set("_FillValue", fillValue);
  }
  return {
    shape,
    chunkShape: checkedChunkShape(json.chunks, shape, path),
    dataType: typeof json.dtype === "string" ? json.dtype : "records",
    codecs,
    fillValue,
    dimensionNames: namesIn(attributes.get("_ARRAY_DIMENSIONS"), shape.length),
    keyOf: (chunk) => path + (chunk.join(separator) || "0"),
  };
}

/** Version 3 gives its codecs, grids and types as a name alone, or as a name with settings. */
export function extensionOf(json: unknown, what: string, path: string): Codec {
  const { name, configuration = {} } = isRecord(json) ? json : { name: json };
  if (typeof name !== "string" || !isRecord(configuration)) throw garbled(what, path);
  return { name: name.replace(/^numcodecs\./, ""), settings: configuration };
}

export function codecsOf(json: unknown, path: string): Codec[] {
  if (!Array.isArray(json)) throw garbled("codec", path);
  return json.map((codec) => extensionOf(codec, "codec", path));
}

function nodeOfVersion3(json: Json, path: string): ZarrNode {
  const attributes = attributesIn(json.attributes);
  if (json.node_type === "group") return { attributes };
  if (json.node_type !== "array") throw garbled("kind of node", path);
  const shape = checkedShape(json.shape);
  const grid = extensionOf(json.chunk_grid, "grid of chunks", path);
  if (grid.name !== "regular" || [json.storage_transformers ?? []].flat().length) {
    throw new Unreadable("its chunks are not files on a regular grid. Save it with Zarr's default chunks");
  }
  const encoding = extensionOf(json.chunk_key_encoding, "names of chunks", path);
  const prefixed = encoding.name === "default";
  const separator = encoding.settings.separator ?? (prefixed ? "/" : ".");
  if ((!prefixed && encoding.name !== "v2") || (separator !== "." && separator !== "/")) {
    throw garbled("names of chunks", path);
  }
  const dataType = numpyName(extensionOf(json.data_type, "type", path));

  // xarray writes the _FillValue of floats as the bytes of a float64, in base64.
  const mark = attributes.get("_FillValue");
  if (typeof mark === "string" && /^[\w+/-]{11}=$/.test(mark)) {
    attributes.set("_FillValue", Buffer.from(mark, "base64").readDoubleLE());
  } else if (numpyType(dataType)?.imaginary) attributes.delete("_FillValue");

  const array: ArrayMetadata = {
    shape,
    chunkShape: checkedChunkShape(grid.settings.chunk_shape, shape, path),
    dataType,
    codecs: codecsOf(json.codecs, path),
    fillValue: fillValueOf(json.fill_value),
    dimensionNames: namesIn(json.dimension_names, shape.length),
    keyOf: (chunk) => path + ((prefixed ? ["c", ...chunk] : chunk).join(separator) || "0"),
  };
  return { attributes, array };
}

function numpyName({ name, settings }: Codec): string {
  if (name === "fixed_length_utf32") return `<U${Number(settings.length_bytes) / 4}`;
  const [, kind, bits] = /^(int|uint|float|complex)(\d+)$/.exec(name) ?? [];
  return kind ? `<${kind[0]}${Number(bits) / 8}` : name;
}
