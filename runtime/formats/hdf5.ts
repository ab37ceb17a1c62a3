import type { Metadata } from "h5wasm";
import { product } from "../support/arrays.ts";
import { Bytes } from "./bytes.ts";
import { complexType, type ElementType, elementType, isTypeCode } from "./element_types.ts";
import { fetched, guarded, keptElsewhere, type Library, loadLibrary, mount } from "./hdf5_library.ts";
import { checkedShape, checkLimit, LIMITS } from "./limits.ts";
import { floatArray, rawArray, shownShape, type StoredArray } from "./stored_array.ts";
import { quoted, Unreadable } from "./unreadable.ts";
import type { Variable } from "./variable.ts";

const INTEGER = 0;
const FLOAT = 1;

/** The signature may follow a block of the writer's own, as in MATLAB's v7.3 files. */
export function isHdf5(bytes: Bytes): boolean {
  return [0, 512, 1024, 2048, 4096].some((offset) => bytes.has("\x89HDF\r\n\x1a\n", offset));
}

/** The numeric datasets, and the attributes that hold one number. */
export async function hdf5Variables(bytes: Bytes, resources: DisposableStack): Promise<Variable[]> {
  const library = await loadLibrary();
  const file = mount(library, bytes, resources);
  const fromMatlab = bytes.has("MATLAB");
  return guarded(() => {
    // MATLAB keeps the insides of cells and objects in groups such as #refs#.
    const names = library.get_names(file, "/", true).filter((name) => !name.startsWith("#"));
    checkLimit(names.length, LIMITS.arrays, "arrays and groups");
    return ["", ...names].flatMap((name) => {
      const kind = library.get_type(file, `/${name}`);
      if (kind !== library.H5G_GROUP && kind !== library.H5G_DATASET) return [];
      const attributes = library.get_attribute_names(file, `/${name}`);
      return [
        ...kind === library.H5G_DATASET ? dataset(library, file, name, attributes, fromMatlab) : [],
        ...attributes.flatMap((key) => key.startsWith("MATLAB_") ? [] : attribute(library, file, name, key)),
      ];
    });
  });
}

/** The library hands values over little-endian, whatever the file holds. */
function typeOf(
  { type, signed, size, compound_type }: Metadata,
): ElementType | undefined {
  const [real, imaginary, more] = compound_type?.members ?? [];
  if (imaginary && !more && /^r(eal|e)? i(mag|m)?$/.test(`${real.name} ${imaginary.name}`)) {
    const part = size === 2 * real.size && !real.offset ? typeOf(real) : undefined;
    return part && complexType(part);
  }
  const code = `${type === FLOAT ? "f" : signed ? "i" : "u"}${size}`;
  return (type === INTEGER || type === FLOAT) && isTypeCode(code) ? elementType(code) : undefined;
}

function dataset(
  library: Library,
  file: bigint,
  name: string,
  attributes: string[],
  reversed: boolean,
): Variable[] {
  const path = `/${name}`;
  const metadata = library.get_dataset_metadata(file, path);
  const type = typeOf(metadata);
  // MATLAB marks text and truth values, and stores the shape of an empty array in place of its values.
  if (!type || !metadata.shape || attributes.some((key) => /^MATLAB_(int_decode|empty)$/.test(key))) {
    return [];
  }
  const { shape, chunks } = metadata;

  const read = (start: number[], count: number[]) => {
    const values = floatArray(type.single, product(count));
    const [counts, offsets, strides] = [count, start, count.map(() => 1)]
      .map((numbers) => shape.length ? numbers.map(BigInt) : null);
    const fill = (address: bigint) => library.get_dataset_data(file, path, counts, offsets, strides, address);
    const decoded = type.decode(fetched(library, values.length * type.bytes, fill));
    values.set(decoded);
    return values;
  };
  const open = (): Promise<StoredArray> => {
    checkedShape(shape);
    if (metadata.virtual_sources?.length) throw keptElsewhere();
    if (attributes.includes("scale_factor") || attributes.includes("add_offset")) {
      throw new Unreadable(`${quoted(name)} is packed with a scale or an offset. Save it unpacked`);
    }
    return Promise.resolve({ shape, reversed, single: type.single, chunked: Boolean(chunks), read });
  };
  return [{ name, shape: shownShape({ shape, reversed }), open }];
}

function attribute(library: Library, file: bigint, owner: string, key: string): Variable[] {
  const metadata = library.get_attribute_metadata(file, `/${owner}`, key);
  const type = typeOf(metadata);
  if (!type || metadata.total_size !== 1) return [];
  const open = () => {
    const fill = (address: bigint) => library.get_attribute_data(file, `/${owner}`, key, address);
    return Promise.resolve(rawArray(Bytes.of(fetched(library, type.bytes, fill)), type, []));
  };
  return [{ name: `${owner && `${owner}/`}@${key}`, shape: [], open }];
}
