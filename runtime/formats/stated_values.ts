// How stored numbers become the values that they stand for, by the CF conventions that NetCDF, xarray and
// Zarr share: some numbers mark a missing value, and the rest may be packed by a scale and an offset.
import { IMAGINARY_NOISE } from "./complex.ts";
import { floatArray, type StoredArray } from "./stored_array.ts";
import { quoted, Unreadable } from "./unreadable.ts";
import { type Attributes, rankOf, type Variable } from "./variable.ts";

/** What NetCDF leaves in the floats that were never written. */
export const NETCDF_FLOAT_FILL = 9.969209968386869e36;

/** The fill values of `zeros` and `ones`. Data hold them too, so they mean "missing" only if an attribute says so. */
export const ORDINARY_FILLS = [0, 1];

/** The same variable, with its missing values read as NaN and its packed values unpacked. */
export function withStatedValues(variable: Variable, note: (text: string) => void): Variable {
  const open = async (): Promise<StoredArray> => {
    const stored = await variable.open();
    if (stored.complex) {
      note(`dropped the imaginary part, which must stay below ${IMAGINARY_NOISE} of the real part`);
    }
    return statedValues(stored, variable, note);
  };
  return { ...variable, open };
}

function statedValues(stored: StoredArray, variable: Variable, note: (text: string) => void): StoredArray {
  const attributes: Attributes = variable.attributes ?? new Map();
  const numbersIn = (key: string): number[] => {
    const values = [attributes.get(key) ?? []].flat();
    const numbers = values.map(Number);
    if (numbers.every((number, i) => !Number.isNaN(number) || /^nan$/i.test(String(values[i])))) {
      return numbers;
    }
    throw new Unreadable(`the ${key} of ${quoted(variable.name)} is no number. Correct that attribute`);
  };
  // An attribute may be float64 beside float32 values.
  const asStored = (value: number) => stored.single ? Math.fround(value) : value;

  const [scale = 1, ...moreScales] = numbersIn("scale_factor");
  const [offset = 0, ...moreOffsets] = numbersIn("add_offset");
  if (moreScales.length || moreOffsets.length || !scale || !Number.isFinite(scale + offset)) {
    throw new Unreadable(
      `${quoted(variable.name)} is not packed by one scale and one offset. Save it unpacked`,
    );
  }
  const packed = scale !== 1 || offset !== 0;

  const { fillValue = NaN } = stored;
  const unwritten = ORDINARY_FILLS.includes(fillValue) ? [] : [fillValue];
  const marks = [...numbersIn("_FillValue"), ...numbersIn("missing_value"), ...unwritten].map(asStored);
  const missing = [...new Set(marks)].filter((mark) => !Number.isNaN(mark));
  // A missing coordinate shows as an uneven step, and NetCDF gives its own fill value to every variable.
  for (const mark of rankOf(variable) > 1 ? missing.filter((mark) => mark !== NETCDF_FLOAT_FILL) : []) {
    note(`any value stored as ${Number(mark.toPrecision(7))} is missing, and is read as NaN`);
  }

  // Writers disagree on whether the range of packed values is stated before or after unpacking.
  const validRange = packed ? [] : numbersIn("valid_range").map(asStored);
  const [lowest = validRange[0] ?? -Infinity] = packed ? [] : numbersIn("valid_min").map(asStored);
  const [highest = validRange[1] ?? Infinity] = packed ? [] : numbersIn("valid_max").map(asStored);
  const bounded = lowest > -Infinity || highest < Infinity;
  if (bounded) note(`any value outside the valid range, ${lowest} to ${highest}, is read as NaN`);

  // Classic NetCDF has no unsigned types, so some writers store them as signed ones and say so.
  const unsigned = attributes.get("_Unsigned") === "true";

  if (!packed && !missing.length && !bounded && !unsigned) return stored;
  const single = stored.single && !packed;
  return {
    ...stored,
    single,
    read(start, count) {
      const numbers = stored.read(start, count);
      for (const mark of missing) {
        for (let at = numbers.indexOf(mark); at >= 0; at = numbers.indexOf(mark, at + 1)) numbers[at] = NaN;
      }
      if (unsigned && numbers.some((number) => number < 0)) {
        throw new Unreadable(
          `${quoted(variable.name)} stores unsigned integers as signed ones. Save it as floats`,
        );
      }
      if (!packed && !bounded) return numbers;
      const values = single === stored.single ? numbers : floatArray(single, numbers.length);
      for (let i = 0; i < values.length; i++) {
        values[i] = numbers[i] < lowest || numbers[i] > highest ? NaN : numbers[i] * scale + offset;
      }
      return values;
    },
  };
}
