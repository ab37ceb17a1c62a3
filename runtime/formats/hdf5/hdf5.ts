// HDF5, and the formats built on it: NetCDF-4 and MATLAB v7.3.
import type { Metadata } from "h5wasm";
import { product } from "../../support/arrays.ts";
import type { Bytes } from "../bytes.ts";
import { realArray } from "../complex.ts";
import { complexType, type ElementType, elementType, isTypeCode } from "../element_types.ts";
import { checkedShape, checkLimit, LIMITS } from "../limits.ts";
import { floatArray, shownShape, type StoredArray } from "../stored_array.ts";
import { type Attributes, type Container, statedDimensions, type Variable } from "../variable.ts";
import { fillValueBytes } from "./fill_value.ts";
import {
  fetched,
  guarded,
  type Hdf5File,
  keptElsewhere,
  loadFilters,
  openHdf5,
  TYPE_CLASS,
} from "./library.ts";
import { attributesOf, dimensionsOf, isBareDimension } from "./metadata.ts";

/** The signature may follow a block of the writer's own, as in MATLAB's v7.3 files. */
function signatureOffset(bytes: Bytes): number | undefined {
  return [0, 512, 1024, 2048, 4096].find((offset) => bytes.has("\x89HDF\r\n\x1a\n", offset));
}

export function isHdf5(bytes: Bytes): boolean {
  return signatureOffset(bytes) !== undefined;
}

export async function hdf5Container(bytes: Bytes, resources: DisposableStack): Promise<Container> {
  const file = await openHdf5(bytes, resources);
  const { library, id } = file;
  const variables: Variable[] = [];
  const groups = new Map<string, Attributes>();
  guarded(() => {
    // MATLAB keeps the insides of cells and objects in groups such as #refs#.
    const names = library.get_names(id, "/", true).filter((name) => !name.startsWith("#"));
    checkLimit(names.length, LIMITS.arrays, "arrays and groups");
    const fromNetcdf = library.get_attribute_names(id, "/").includes("_NCProperties");
    for (const name of ["", ...names]) {
      const kind = library.get_type(id, `/${name}`);
      if (kind === library.H5G_GROUP) groups.set(name && `${name}/`, attributesOf(file, `/${name}`));
      const variable = kind === library.H5G_DATASET && numericDataset(file, bytes, name, fromNetcdf);
      if (variable) variables.push(variable);
    }
  });
  return { variables, groups };
}

/** The library hands values over little-endian, whatever the file holds. */
function typeOf(
  { type, signed, size, compound_type }: Metadata,
  littleEndian = true,
): ElementType | undefined {
  const [real, imaginary, more] = compound_type?.members ?? [];
  if (imaginary && !more && /^r(eal|e)? i(mag|m)?$/.test(`${real.name} ${imaginary.name}`)) {
    const part = size === 2 * real.size && !real.offset ? typeOf(real) : undefined;
    return part && complexType(part);
  }
  if (type !== TYPE_CLASS.integer && type !== TYPE_CLASS.float) return undefined;
  const code = `${type === TYPE_CLASS.float ? "f" : signed ? "i" : "u"}${size}`;
  return isTypeCode(code) ? elementType(code, littleEndian) : undefined;
}

function numericDataset(
  file: Hdf5File,
  bytes: Bytes,
  name: string,
  fromNetcdf: boolean,
): Variable | undefined {
  const { library, id } = file;
  const path = `/${name}`;
  const metadata = library.get_dataset_metadata(id, path);
  const type = typeOf(metadata);
  const { shape, chunks } = metadata;
  if (!type || !shape) return undefined;
  const attributes = attributesOf(file, path);
  // MATLAB marks text and truth values, and stores the shape of an empty array in place of its values.
  if (attributes.has("MATLAB_int_decode") || attributes.has("MATLAB_empty") || isBareDimension(attributes)) {
    return undefined;
  }
  const reversed = bytes.has("MATLAB");

  const arrayOf = (type: ElementType): StoredArray => ({
    shape,
    reversed,
    single: type.single,
    chunked: Boolean(chunks),
    read(start, count) {
      const values = floatArray(type.single, product(count));
      const [counts, offsets, strides] = [count, start, count.map(() => 1)]
        .map((numbers) => shape.length ? numbers.map(BigInt) : null);
      const fill = (address: bigint) => library.get_dataset_data(id, path, counts, offsets, strides, address);
      if (values.length) values.set(type.decode(fetched(library, values.length * type.bytes, fill)));
      return values;
    },
  });

  const fillValue = (): number | undefined => {
    // NetCDF gives every variable a fill value, and those for integers are numbers that packed data use.
    if (type.imaginary || (fromNetcdf && metadata.type === TYPE_CLASS.integer)) return undefined;
    const reference = Uint8Array.from(guarded(() => library.create_object_reference(id, path)));
    const address = Number(new DataView(reference.buffer).getBigUint64(0, true));
    const stored = fillValueBytes(bytes.slice(signatureOffset(bytes)!), address);
    return stored?.length === type.bytes
      ? typeOf(metadata, metadata.littleEndian)!.decode(stored)[0]
      : undefined;
  };

  const open = async (): Promise<StoredArray> => {
    checkedShape(shape);
    if (metadata.virtual_sources?.length) throw keptElsewhere();
    if (chunks) {
      checkLimit(product(chunks) * type.bytes, LIMITS.chunkBytes, "bytes in one chunk");
      await loadFilters(file, path);
    }
    return { ...realArray(type, arrayOf), fillValue: fillValue() };
  };
  const dimensions = dimensionsOf(file, path, shape.length, attributes);
  return {
    // NetCDF renames a variable that is called like a dimension without being its coordinates.
    name: name.replace("_nc4_non_coord_", ""),
    shape: shownShape({ shape, reversed }),
    dimensions: statedDimensions(reversed ? dimensions.toReversed() : dimensions),
    attributes,
    open,
  };
}
