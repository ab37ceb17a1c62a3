import { Buffer } from "node:buffer";

/** How one number is stored. */
export interface ElementType {
  bytes: number;
  /** Whether it is read into a `Float32Array`. Integers and wider floats become float64. */
  single: boolean;
  /** `bytes` must be aligned, and may be overwritten. */
  decode(bytes: Uint8Array): ArrayLike<number>;
  /** For a complex type, whose own `decode` gives the real parts: the type that gives the imaginary parts. */
  imaginary?: ElementType;
}

type View<T> = new (buffer: ArrayBuffer, offset: number, length: number) => T;

function viewed<T>(view: View<T>, width: number, bytes: Uint8Array): T {
  return new view(bytes.buffer as ArrayBuffer, bytes.byteOffset, bytes.length / width);
}

function plain(view: View<ArrayLike<number>>, width: number, single = false): ElementType {
  return { bytes: width, single, decode: (bytes) => viewed(view, width, bytes) };
}

function wide(view: View<ArrayLike<bigint>>): ElementType {
  return { bytes: 8, single: false, decode: (bytes) => Float64Array.from(viewed(view, 8, bytes), Number) };
}

/** NumPy's `longdouble` is x87 padded to 16 bytes on x86-64 and IEEE binary128 elsewhere, under one name. */
function decodeLongDouble(bytes: Uint8Array): Float64Array {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const starts = Array.from({ length: bytes.length / 16 }, (_, i) => 16 * i);
  const value = (signAndExponent: number, significand: number) => {
    const exponent = signAndExponent & 0x7fff;
    const sign = signAndExponent >> 15 ? -1 : 1;
    return exponent === 0x7fff && significand !== 1 ? NaN : sign * significand * 2 ** (exponent - 16383);
  };
  // x87 stores the leading bit, and data have exponents near the bias. Binary128 has its last digits there.
  const x87 = starts.every((at) => {
    const exponent = view.getUint16(at + 8, true) & 0x7fff;
    if (!exponent) return view.getBigUint64(at, true) === 0n;
    return bytes[at + 7] >= 0x80 && (exponent === 0x7fff || Math.abs(exponent - 16383) < 1100);
  });
  const quad = (at: number) => 1 + Number(view.getBigUint64(at + 6, true)) / 2 ** 64;
  const zeroOrX87 = x87 && (starts.some((at) => bytes[at + 7]) || !starts.some((at) => bytes[at + 15]));
  return Float64Array.from(
    starts,
    (at) =>
      zeroOrX87
        ? value(view.getUint16(at + 8, true), Number(view.getBigUint64(at, true)) / 2 ** 63)
        : value(view.getUint16(at + 14, true), quad(at)),
  );
}

/** By NumPy's codes: the kind, then the width in bytes. */
const LITTLE_ENDIAN = {
  i1: plain(Int8Array, 1),
  u1: plain(Uint8Array, 1),
  i2: plain(Int16Array, 2),
  u2: plain(Uint16Array, 2),
  i4: plain(Int32Array, 4),
  u4: plain(Uint32Array, 4),
  i8: wide(BigInt64Array),
  u8: wide(BigUint64Array),
  f2: plain(Float16Array, 2, true),
  f4: plain(Float32Array, 4, true),
  f8: plain(Float64Array, 8),
  f16: { bytes: 16, single: false, decode: decodeLongDouble },
  bfloat16: {
    bytes: 2,
    single: true,
    decode: (bytes) =>
      new Float32Array(Uint32Array.from(viewed(Uint16Array, 2, bytes), (bits) => bits << 16).buffer),
  },
} satisfies Record<string, ElementType>;

export type TypeCode = keyof typeof LITTLE_ENDIAN;

export function isTypeCode(code: string): code is TypeCode {
  return Object.hasOwn(LITTLE_ENDIAN, code);
}

export function elementType(code: TypeCode, littleEndian = true): ElementType {
  const type: ElementType = LITTLE_ENDIAN[code];
  return littleEndian ? type : { ...type, decode: (bytes) => type.decode(swapBytes(bytes, type.bytes)) };
}

function swapBytes(bytes: Uint8Array, width: number): Uint8Array {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (width === 2) return buffer.swap16();
  if (width === 4) return buffer.swap32();
  if (width === 8) return buffer.swap64();
  for (let at = 0; width > 1 && at < bytes.length; at += width) bytes.subarray(at, at + width).reverse();
  return bytes;
}

/** Pairs of `part`, real and imaginary. */
export function complexType(part: ElementType): ElementType {
  const everyOther = (first: number): ElementType => ({
    bytes: 2 * part.bytes,
    single: part.single,
    decode(bytes) {
      const pairs = part.decode(bytes);
      return new Float64Array(pairs.length / 2).map((_, i) => pairs[2 * i + first]);
    },
  });
  return { ...everyOther(0), imaginary: everyOther(1) };
}

/** The type that NumPy describes as `<f4` or `>c16`, if it is a type of numbers. */
export function numpyType(description: string): ElementType | undefined {
  const [, order, kind, width] = /^([<>|=]?)([iufc])(\d+)$/.exec(description) ?? [];
  const code = kind === "c" ? `f${Number(width) / 2}` : `${kind}${width}`;
  if (!isTypeCode(code)) return undefined;
  const type = elementType(code, order !== ">");
  return kind === "c" ? complexType(type) : type;
}
