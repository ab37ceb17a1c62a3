// Data saved by `torch.save`: a tensor, or a dictionary that may also hold NumPy arrays, lists, numbers and text.
import { Buffer } from "node:buffer";
import { product } from "../../support/arrays.ts";
import { Bytes } from "../bytes.ts";
import { realArray } from "../complex.ts";
import { type ElementType, numpyType } from "../element_types.ts";
import { checkedShape } from "../limits.ts";
import { Spool } from "../spool.ts";
import { arrayInMemory, rawArray, type StoredArray } from "../stored_array.ts";
import { damaged } from "../unreadable.ts";
import { type Attribute, type Container, groupOf, leafOf, type Variable } from "../variable.ts";
import { findAll, openTorchArchive, openView, viewOf } from "./archive.ts";
import { Call, type Pickled } from "./pickle.ts";

interface FoundArray {
  shape: number[];
  open(name: string): Promise<StoredArray> | StoredArray;
}

export async function torchContainer(bytes: Bytes, resources: DisposableStack): Promise<Container> {
  const archive = await openTorchArchive(bytes, resources);
  const found = findAll(archive.root, (value): FoundArray | string | null | undefined => {
    const view = viewOf(value);
    // Truth values are masks, and not data.
    if (view?.storage.kind === "BoolStorage") return null;
    if (view) return { shape: view.shape, open: (name) => openView(archive, name, view) };
    return typeof value === "string" ? value : pythonNumbers(value) ?? numpyArray(value, resources);
  });

  const variables: Variable[] = [];
  const groups = new Map<string, Map<string, Attribute>>();
  for (const [name, value] of found) {
    if (typeof value === "string") {
      const group = groupOf({ name });
      groups.set(group, (groups.get(group) ?? new Map<string, Attribute>()).set(leafOf({ name }), value));
    } else if (value) {
      variables.push({ name, shape: value.shape, open: () => Promise.try(value.open, name) });
    }
  }
  return { variables, groups };
}

/** A number, or a list of them. */
function pythonNumbers(value: Pickled): FoundArray | undefined {
  const numbers = Array.isArray(value) ? value : [value];
  if (!numbers.length || !numbers.every((entry) => typeof entry === "number")) return undefined;
  const shape = Array.isArray(value) ? [numbers.length] : [];
  return { shape, open: () => arrayInMemory(Float64Array.from(numbers), shape) };
}

function numpyArray(value: Pickled, resources: DisposableStack): FoundArray | undefined {
  const parts = value instanceof Call ? numpyParts(value) : undefined;
  const type = parts && typeOf(parts.dtype);
  if (!parts || !type) return undefined;
  const shape = checkedShape(parts.shape);
  const reversed = parts.fortranOrder;
  const open = () => {
    const bytes = bytesIn(parts.data, resources);
    if (bytes?.size !== product(shape) * type.bytes) {
      throw damaged("a NumPy array in it does not fit its shape");
    }
    return realArray(type, (part) => rawArray(bytes, part, reversed ? shape.toReversed() : shape, reversed));
  };
  return { shape, open };
}

/** The three calls by which NumPy pickles numbers. */
function numpyParts(
  { name, args, state }: Call,
): { shape: Pickled; dtype: Pickled; fortranOrder: boolean; data: Pickled } | undefined {
  const called = /^numpy\._?core\.\w+\.(\w+)$/.exec(name)?.[1];
  if (called === "scalar") return { shape: [], dtype: args[0], fortranOrder: false, data: args[1] };
  if (called === "_frombuffer" && args.length === 4) {
    return { shape: args[2], dtype: args[1], fortranOrder: args[3] === "F", data: args[0] };
  }
  if (called !== "_reconstruct" || !Array.isArray(state)) return undefined;
  return { shape: state[1], dtype: state[2], fortranOrder: state[3] === true, data: state[4] };
}

function typeOf(dtype: Pickled): ElementType | undefined {
  if (!(dtype instanceof Call) || !Array.isArray(dtype.state)) return undefined;
  const [code] = dtype.args;
  const [, byteOrder] = dtype.state;
  return typeof code === "string" && typeof byteOrder === "string" ? numpyType(byteOrder + code) : undefined;
}

/** Protocol 2, which `torch.save` uses, has no type for bytes. It writes each byte as one character of text. */
function bytesIn(data: Pickled, resources: DisposableStack): Bytes | undefined {
  if (data instanceof Bytes) return data;
  const [text] = data instanceof Call && data.name === "_codecs.encode" ? data.args : [];
  if (typeof text === "string") return Bytes.of(Buffer.from(text, "latin1"));
  if (!(text instanceof Bytes)) return undefined;
  const spool = new Spool(resources);
  const decoder = new TextDecoder();
  for (const chunk of text.chunks(2 ** 20)) {
    spool.add(Buffer.from(decoder.decode(chunk, { stream: true }), "latin1"));
  }
  return spool.finish();
}
