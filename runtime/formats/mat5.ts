// MATLAB's level 5 format, which `save -v6` and `-v7` write: a header, then tagged elements.
import { product } from "../support/arrays.ts";
import type { Bytes } from "./bytes.ts";
import { realPart } from "./complex.ts";
import { elementType, type TypeCode } from "./element_types.ts";
import { inflate, inflateStart } from "./inflate.ts";
import { checkedShape, checkLimit, LIMITS } from "./limits.ts";
import { rawArray, type StoredArray } from "./stored_array.ts";
import { damaged, quoted } from "./unreadable.ts";
import type { Variable } from "./variable.ts";

const HEADER_BYTES = 128;
const MATRIX = 14;
const COMPRESSED = 15;
const STRUCT = 2;
const DOUBLE = 6;
const SINGLE = 7;
const UINT64 = 15;
const LOGICAL = 0x200;
const COMPLEX = 0x800;
const DEEPEST_STRUCT = 8;
const STORED_TYPES: Record<number, TypeCode> = {
  1: "i1",
  2: "u1",
  3: "i2",
  4: "u2",
  5: "i4",
  6: "u4",
  7: "f4",
  9: "f8",
  12: "i8",
  13: "u8",
};

export function isMat5(bytes: Bytes): boolean {
  return bytes.has("\0\x01IM", 124) || bytes.has("\x01\0MI", 124);
}

/** Walks the tagged elements in a stretch of bytes. */
class Elements {
  #at = 0;

  constructor(private readonly bytes: Bytes, readonly little: boolean) {}

  get done(): boolean {
    return this.#at >= this.bytes.size;
  }

  next(): { type: number; data: Bytes } {
    const tag = this.bytes.view(this.#at, 8);
    const first = tag.getUint32(0, this.little);
    // Up to 4 bytes of data share the tag's 8.
    const small = first >>> 16;
    const type = first & 0xffff;
    const size = small || tag.getUint32(4, this.little);
    const data = this.bytes.slice(this.#at + (small ? 4 : 8), size);
    this.#at += small ? 8 : 8 + (type === COMPRESSED ? size : Math.ceil(size / 8) * 8);
    return { type, data };
  }

  nextIntegers(): number[] {
    const { data } = this.next();
    checkLimit(data.size / 4, 64, "axes");
    const view = data.view(0, data.size);
    return Array.from({ length: data.size >> 2 }, (_, i) => view.getInt32(4 * i, this.little));
  }

  nextText(): string {
    const { data } = this.next();
    checkLimit(data.size, LIMITS.headerBytes, "bytes of names");
    return data.text(0, data.size);
  }
}

interface MatrixHeader {
  flags: number;
  kind: number;
  shape: number[];
  name: string;
  /** The elements after the name. */
  rest: Elements;
}

/** Undefined for all but numeric arrays and single structs. */
function parseHeader(matrix: Bytes, little: boolean): MatrixHeader | undefined {
  if (!matrix.size) return undefined;
  const rest = new Elements(matrix, little);
  const [flags = 0] = rest.nextIntegers();
  const kind = flags & 0xff;
  if (flags & LOGICAL || (kind !== STRUCT && (kind < DOUBLE || kind > UINT64))) return undefined;
  const shape = checkedShape(rest.nextIntegers());
  const name = rest.nextText();
  return kind === STRUCT && product(shape) !== 1 ? undefined : { flags, kind, shape, name, rest };
}

/** The numeric arrays, and those in structs as `struct/field`. */
export async function matVariables(bytes: Bytes, resources: DisposableStack): Promise<Variable[]> {
  const little = bytes.has("IM", 126);
  const elements = new Elements(bytes.slice(HEADER_BYTES), little);
  const variables: Variable[] = [];

  async function add(name: string, header: MatrixHeader, whole: () => Promise<MatrixHeader>, depth: number) {
    checkLimit(variables.length + 1, LIMITS.arrays, "arrays");
    if (header.kind !== STRUCT) {
      variables.push({ name, shape: header.shape, open: async () => numericArray(name, await whole()) });
    } else if (depth < DEEPEST_STRUCT) {
      const { rest } = await whole();
      const [width] = rest.nextIntegers();
      const names = rest.nextText();
      for (let at = 0; width > 0 && at < names.length; at += width) {
        const { data } = rest.next();
        const field = parseHeader(data, little);
        const path = `${name}/${names.slice(at, at + width).split("\0")[0]}`;
        if (field) await add(path, field, () => Promise.resolve(parseHeader(data, little)!), depth + 1);
      }
    }
  }

  while (!elements.done) {
    const { type, data } = elements.next();
    if (type !== MATRIX && type !== COMPRESSED) throw damaged(`it has an element of unknown type ${type}`);
    const start = type === COMPRESSED ? await inflateStart(data, "deflate", 2 ** 10) : undefined;
    const header = parseHeader(start?.slice(8) ?? data, little);
    const whole = async () => {
      const size = 8 + (start?.view(4, 4).getUint32(0, little) ?? 0);
      return parseHeader(start ? (await inflate(data, "deflate", size, resources)).slice(8) : data, little)!;
    };
    // MATLAB keeps the insides of objects in a last array without a name.
    if (header?.name) await add(header.name, header, whole, 0);
  }
  return variables;
}

function numericArray(name: string, { flags, kind, shape, rest }: MatrixHeader): StoredArray {
  const part = () => {
    // MATLAB stores whole numbers in the narrowest type that holds them, whatever the array's class.
    const { type, data } = rest.next();
    const code = STORED_TYPES[type];
    const stored = code && elementType(code, rest.little);
    if (!stored || data.size !== product(shape) * stored.bytes) {
      throw damaged(`the values of ${quoted(name)} do not fit its shape`);
    }
    return rawArray(data, { ...stored, single: kind === SINGLE }, shape.toReversed(), true);
  };
  const real = part();
  return flags & COMPLEX ? realPart(real, part()) : real;
}
