import { bytesOf, type FloatArray, product } from "../support/arrays.ts";
import { fillAtomically } from "../support/write_atomically.ts";
import type { Bytes } from "./bytes.ts";
import { realArray } from "./complex.ts";
import { type ElementType, numpyType } from "./element_types.ts";
import { checkedShape, checkLimit, LIMITS } from "./limits.ts";
import { floatArray, rawArray, type StoredArray, type Tensor } from "./stored_array.ts";
import { damaged, quoted, shapeText, Unreadable } from "./unreadable.ts";

export const NPY_SIGNATURE = "\x93NUMPY";

export interface NpyHeader {
  /** NumPy's name for the type. */
  descr: string;
  /** Absent for text, objects, records and truth values. */
  type?: ElementType;
  /** In the order of storage. */
  shape: number[];
  reversed: boolean;
  /** Where the values start. */
  offset: number;
}

export function parseNpyHeader(bytes: Bytes): NpyHeader {
  if (!bytes.has(NPY_SIGNATURE)) {
    throw new Unreadable("it is not in the .npy format. Write it with numpy.save");
  }
  const lead = bytes.view(0, 12);
  const version = lead.getUint8(6);
  if (version < 1 || version > 3) throw damaged(`it states .npy version ${version}`);
  const [start, length] = version === 1 ? [10, lead.getUint16(8, true)] : [12, lead.getUint32(8, true)];
  checkLimit(length, LIMITS.headerBytes, "bytes of header");
  const header = bytes.text(start, length).replaceAll('"', "'");
  const descr = /'descr'\s*:\s*(?:'([^']{0,40})'|\[)/.exec(header);
  const order = /'fortran_order'\s*:\s*(True|False)/.exec(header);
  const sizes = /'shape'\s*:\s*\(([\d\s,L]{0,400})\)/.exec(header);
  if (!descr || !order || !sizes) throw damaged("its header lacks the type, the order or the shape");
  // Python 2 wrote long integers as 96L.
  const words = sizes[1].split(",").map((word) => word.trim().replace(/L$/, "")).filter(Boolean);
  const shape = checkedShape(words.map(Number));
  const reversed = order[1] === "True";
  const name = descr[1] ?? "records";
  if (reversed) shape.reverse();
  return { descr: name, type: numpyType(name), shape, reversed, offset: start + length };
}

export function parseNpy(bytes: Bytes): StoredArray {
  const { descr, type, shape, reversed, offset } = parseNpyHeader(bytes);
  if (!type) {
    const content = descr.includes("O") ? "pickled Python objects" : `values of type ${quoted(descr)}`;
    throw new Unreadable(`it holds ${content}. Save one array of floats or integers`);
  }
  const array = realArray(type, (part) => rawArray(bytes.slice(offset), part, shape, reversed));
  const spare = bytes.size - offset - product(shape) * type.bytes;
  if (!spare) return array;
  throw new Unreadable(
    `${spare} bytes follow the array that its header describes. Save it again, as one array to a file`,
  );
}

export function writeNpy(path: string, { shape, data }: Tensor): Promise<void> {
  return fillNpy(
    path,
    shape,
    data instanceof Float32Array ? "float32" : "float64",
    (write) => write(0, data),
  );
}

/**
 * Writes an array too large for memory, atomically. `fill` must write every value, in any order: `index`
 * counts values from the array's start, and `values` are converted to `precision`.
 */
export function fillNpy(
  path: string,
  shape: number[],
  precision: "float32" | "float64",
  fill: (write: (index: number, values: FloatArray) => void) => void | Promise<void>,
): Promise<void> {
  const width = precision === "float32" ? 4 : 8;
  const header = npyHeader(shape, width);
  return fillAtomically(path, async (writeAt) => {
    let written = 0;
    writeAt(0, header);
    await fill((index, values) => {
      if (index + values.length > product(shape)) throw new RangeError(`Wrote past ${shapeText(shape)}`);
      const converted = values.BYTES_PER_ELEMENT === width ? values : floatArray(width === 4, values.length);
      if (converted !== values) converted.set(values);
      writeAt(header.length + index * width, bytesOf(converted));
      written += values.length;
    });
    if (written < product(shape)) throw new RangeError(`Wrote ${written} values of ${shapeText(shape)}`);
  });
}

function npyHeader(shape: number[], width: number): Uint8Array {
  const sizes = shape.join(", ") + (shape.length === 1 ? "," : "");
  const dictionary = `{'descr': '<f${width}', 'fortran_order': False, 'shape': (${sizes}), }`;
  const length = Math.ceil((dictionary.length + 11) / 64) * 64 - 10;
  const text = NPY_SIGNATURE + String.fromCharCode(1, 0, length % 256, length >> 8) +
    `${dictionary.padEnd(length - 1)}\n`;
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}
