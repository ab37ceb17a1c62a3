// What `torch.save` writes: a pickle of the saved object, whose tensors are views of storages that lie beside it.
import { product, range, sum } from "../../support/arrays.ts";
import type { Bytes } from "../bytes.ts";
import { realArray } from "../complex.ts";
import { complexType, type ElementType, elementType } from "../element_types.ts";
import { checkedShape, checkLimit, LIMITS } from "../limits.ts";
import { permuted, type StoredArray, stridedArray } from "../stored_array.ts";
import { damaged, quoted, Unreadable } from "../unreadable.ts";
import { parseZip, ZIP_SIGNATURE, type ZipEntry } from "../zip.ts";
import { Call, parsePickle, PERSISTENT, type Pickled } from "./pickle.ts";

/** The first pickle of a file from before PyTorch 1.6 holds this number alone. */
const LEGACY_MAGIC = "\x8a\x0a\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19";
const DEEPEST = 8;
const STORAGE_TYPES = new Map<string, (littleEndian: boolean) => ElementType>([
  ["DoubleStorage", (little) => elementType("f8", little)],
  ["FloatStorage", (little) => elementType("f4", little)],
  ["HalfStorage", (little) => elementType("f2", little)],
  ["BFloat16Storage", (little) => elementType("bfloat16", little)],
  ["ComplexDoubleStorage", (little) => complexType(elementType("f8", little))],
  ["ComplexFloatStorage", (little) => complexType(elementType("f4", little))],
  ["LongStorage", (little) => elementType("i8", little)],
  ["IntStorage", (little) => elementType("i4", little)],
  ["ShortStorage", (little) => elementType("i2", little)],
  ["CharStorage", () => elementType("i1")],
  ["ByteStorage", () => elementType("u1")],
  ["BoolStorage", () => elementType("u1")],
]);

/** A tensor is a strided view of a storage. */
export interface View {
  storage: { key: string; kind: string };
  offset: number;
  shape: number[];
  strides: number[];
}

export interface TorchArchive {
  root: Pickled;
  littleEndian: boolean;
  storages: Map<string, () => Promise<Bytes>>;
}

/** The magic number follows the protocol and, from protocol 4 on, the length of a frame. */
export function isLegacyTorch(bytes: Bytes): boolean {
  return bytes.has("\x80") && (bytes.has(LEGACY_MAGIC, 2) || bytes.has(LEGACY_MAGIC, 11));
}

export function isTorchZip(entries: ZipEntry[]): boolean {
  return entries.some(({ name }) => /^[^/]*\/data\.pkl$/.test(name));
}

export async function openTorchArchive(bytes: Bytes, resources: DisposableStack): Promise<TorchArchive> {
  if (isLegacyTorch(bytes)) return legacyArchive(bytes);
  const entries = bytes.has(ZIP_SIGNATURE) ? parseZip(bytes) : [];
  if (!isTorchZip(entries)) {
    throw new Unreadable("it is not a PyTorch checkpoint. Name a file that torch.save wrote");
  }
  const archive: TorchArchive = { root: null, littleEndian: true, storages: new Map() };
  for (const entry of entries) {
    const [, name, key] = entry.name.split("/");
    if (name === "data.pkl") archive.root = parsePickle(await entry.open(resources)).value;
    if (name === "byteorder") archive.littleEndian = !(await entry.open(resources)).has("big");
    // Many tensors may share a storage, whose checksum is then verified once.
    let opened: Promise<Bytes> | undefined;
    if (name === "data" && key) archive.storages.set(key, () => opened ??= entry.open(resources));
  }
  return archive;
}

/** Five pickles: a magic number, a version, the machine, the object, its storages' keys. Then the storages. */
function legacyArchive(bytes: Bytes): TorchArchive {
  let at = 0;
  const [, , , root, keys] = range(5).map(() => {
    const { value, end } = parsePickle(bytes, at);
    at = end;
    return value;
  });
  if (!Array.isArray(keys)) throw damaged("its list of storages is garbled");
  const kinds = storageKinds(root);
  const storages: TorchArchive["storages"] = new Map();
  for (const key of keys) {
    // A storage states its length in elements, whose width only the tensors that use it know.
    const kind = typeof key === "string" && kinds.get(key);
    if (!kind) throw new Unreadable("it holds tensors inside Python objects. Save the state_dict alone");
    const length = Number(bytes.view(at, 8).getBigUint64(0, true)) * STORAGE_TYPES.get(kind)!(true).bytes;
    const values = bytes.slice(at + 8, length);
    storages.set(key, () => Promise.resolve(values));
    at += 8 + length;
  }
  return { root, littleEndian: true, storages };
}

function storageKinds(root: Pickled): Map<string, string> {
  const kinds = new Map<string, string>();
  const seen = new Set([root]);
  // A set's iterator also visits what is added on the way.
  for (const value of seen) {
    const storage = storageOf(value);
    if (storage) kinds.set(storage.key, storage.kind);
    for (const [, child] of entriesOf(value)) seen.add(child);
    if (value instanceof Call) seen.add(value.args);
  }
  return kinds;
}

function entriesOf(value: Pickled): Iterable<[Pickled, Pickled]> {
  if (value instanceof Map || Array.isArray(value)) return value.entries();
  return value instanceof Call ? value.items : [];
}

function storageOf(value: Pickled): View["storage"] | undefined {
  if (!(value instanceof Call && value.name === PERSISTENT && Array.isArray(value.args[0]))) return undefined;
  const [tag, type, key] = value.args[0];
  if (tag !== "storage" || !(type instanceof Call) || typeof key !== "string") return undefined;
  const kind = type.name.split(".").at(-1)!;
  if (STORAGE_TYPES.has(kind)) return { key, kind };
  throw new Unreadable(`it holds a ${quoted(type.name)}. Save tensors of floats or integers`);
}

/**
 * What `recognise` makes of the values in nested dictionaries and lists, by their keys joined with `/`. The
 * search goes no deeper into a value that it recognises.
 */
export function findAll<T>(root: Pickled, recognise: (value: Pickled) => T | undefined): Map<string, T> {
  const found = new Map<string, T>();
  let visits = 0;
  const visit = (value: Pickled, path: string[]) => {
    // Containers may be shared or hold themselves.
    checkLimit(++visits, LIMITS.pickleSteps, "nested values");
    const recognised = recognise(value);
    if (recognised !== undefined) {
      return checkLimit(found.set(path.join("/"), recognised).size, LIMITS.arrays, "tensors");
    }
    if (path.length === DEEPEST) return;
    for (const [key, child] of entriesOf(value)) {
      if (typeof key === "string" || typeof key === "number") {
        visit(child, [...path, String(key).slice(0, 500)]);
      }
    }
  };
  visit(root, []);
  return found;
}

export function viewOf(value: Pickled): View | undefined {
  const isParameter = value instanceof Call && value.name.startsWith("torch._utils._rebuild_parameter");
  const call = isParameter ? value.args[0] : value;
  if (!(call instanceof Call) || !/^torch\._utils\._rebuild_tensor(_v2)?$/.test(call.name)) return undefined;
  const storage = storageOf(call.args[0]);
  const [, offset, sizes, strides] = call.args;
  const shape = checkedShape(sizes);
  const isIndex = (index: Pickled): index is number => Number.isSafeInteger(index) && (index as number) >= 0;
  if (!storage || !isIndex(offset) || !Array.isArray(strides) || strides.length !== shape.length) {
    throw damaged("a tensor has no place in a storage");
  }
  if (!strides.every(isIndex)) throw damaged("a tensor's strides are garbled");
  return { storage, offset, shape, strides };
}

export async function openView(archive: TorchArchive, name: string, view: View): Promise<StoredArray> {
  const { offset, shape, strides } = view;
  const storage = await archive.storages.get(view.storage.key)?.();
  if (!storage) throw damaged(`the values of ${quoted(name)} are missing`);
  const type = STORAGE_TYPES.get(view.storage.kind)!(archive.littleEndian);
  const span = product(shape) && 1 + sum(shape.map((size, axis) => (size - 1) * strides[axis]));
  const bytes = storage.slice(span && offset * type.bytes, span * type.bytes);

  // A transposed view is read in the order of its storage, and then turned. Axes of size 1 stay where they are.
  const long = range(shape.length).filter((axis) => shape[axis] > 1);
  const slowestFirst = long.toSorted((a, b) => strides[b] - strides[a]);
  const order = shape.map((size, axis) => size > 1 ? slowestFirst[long.indexOf(axis)] : axis);
  const inOrder = (numbers: number[]) => order.map((axis) => numbers[axis]);
  const stored = realArray(type, (part) => stridedArray(bytes, part, inOrder(shape), inOrder(strides)));
  return permuted(stored, shape.map((_, axis) => order.indexOf(axis)));
}
