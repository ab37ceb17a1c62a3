import { product, sum } from "../support/arrays.ts";
import { type Bytes, parseFile } from "./bytes.ts";
import { type ElementType, elementType, type TypeCode } from "./element_types.ts";
import { checkedShape, checkLimit, LIMITS } from "./limits.ts";
import { Call, parsePickle, PERSISTENT, type Pickled } from "./pickle.ts";
import { floatArray, gather, type Tensor } from "./stored_array.ts";
import { damaged, quoted, Unreadable } from "./unreadable.ts";
import { parseZip, ZIP_SIGNATURE } from "./zip.ts";

const LEGACY_MAGIC = Number(0x1950a86a20f9469cfc6cn);
const DEEPEST = 8;
const STORAGE_TYPES = new Map<string, TypeCode>([
  ["DoubleStorage", "f8"],
  ["FloatStorage", "f4"],
  ["HalfStorage", "f2"],
  ["BFloat16Storage", "bfloat16"],
  ["LongStorage", "i8"],
  ["IntStorage", "i4"],
  ["ShortStorage", "i2"],
  ["CharStorage", "i1"],
  ["ByteStorage", "u1"],
  ["BoolStorage", "u1"],
]);

/** A tensor is a strided view of a storage. */
interface View {
  storage: { key: string; code: TypeCode };
  offset: number;
  shape: number[];
  strides: number[];
}

interface Archive {
  root: Pickled;
  littleEndian: boolean;
  storages: Map<string, Bytes>;
}

/** Every tensor in what `torch.save` wrote, by its keys joined with `/`. No code in the file is run. */
export function readTorchCheckpoint(path: string): Promise<Map<string, Tensor>> {
  return parseFile(path, parseTorchCheckpoint);
}

async function parseTorchCheckpoint(
  bytes: Bytes,
  resources: DisposableStack,
): Promise<Map<string, Tensor>> {
  const { root, littleEndian, storages } = bytes.has(ZIP_SIGNATURE)
    ? await zipArchive(bytes, resources)
    : legacyArchive(bytes);
  const views = findViews(root);
  checkLimit(sum([...views.values()].map(({ shape }) => product(shape))), LIMITS.wholeValues, "values");
  return new Map([...views].map(([name, view]) => {
    const storage = storages.get(view.storage.key);
    if (!storage) throw damaged(`the values of ${quoted(name)} are missing`);
    return [name, readView(view, storage, elementType(view.storage.code, littleEndian))];
  }));
}

function notCheckpoint(): Unreadable {
  return new Unreadable("it is not a PyTorch checkpoint. Name a file that torch.save wrote");
}

async function zipArchive(bytes: Bytes, resources: DisposableStack): Promise<Archive> {
  let root: Pickled | undefined;
  let littleEndian = true;
  const storages = new Map<string, Bytes>();
  for (const entry of parseZip(bytes)) {
    const [, name, key] = entry.name.split("/");
    if (name === "data.pkl") root = parsePickle(await entry.open(resources)).value;
    if (name === "byteorder") littleEndian = !(await entry.open(resources)).has("big");
    if (name === "data" && key) storages.set(key, await entry.open(resources));
  }
  if (root === undefined) throw notCheckpoint();
  return { root, littleEndian, storages };
}

/** Five pickles: a magic number, a version, the machine, the object, its storages' keys. Then the storages. */
function legacyArchive(bytes: Bytes): Archive {
  let at = 0;
  const next = () => {
    const { value, end } = parsePickle(bytes, at);
    at = end;
    return value;
  };
  if (!bytes.has("\x80") || next() !== LEGACY_MAGIC) throw notCheckpoint();
  const [, , root, keys] = [next(), next(), next(), next()];
  if (!Array.isArray(keys)) throw damaged("its list of storages is garbled");
  const codes = storageCodes(root);
  const storages = new Map<string, Bytes>();
  for (const key of keys) {
    // A storage states its length in elements, whose width only the tensors that use it know.
    const code = typeof key === "string" && codes.get(key);
    if (!code) throw new Unreadable("it holds tensors inside Python objects. Save the state_dict alone");
    const length = Number(bytes.view(at, 8).getBigUint64(0, true)) * elementType(code).bytes;
    storages.set(key, bytes.slice(at + 8, length));
    at += 8 + length;
  }
  return { root, littleEndian: true, storages };
}

function storageCodes(root: Pickled): Map<string, TypeCode> {
  const codes = new Map<string, TypeCode>();
  const seen = new Set([root]);
  // A set's iterator also visits what is added on the way.
  for (const value of seen) {
    const storage = storageOf(value);
    if (storage) codes.set(storage.key, storage.code);
    for (const [, child] of entriesOf(value)) seen.add(child);
    if (value instanceof Call) seen.add(value.args);
  }
  return codes;
}

function entriesOf(value: Pickled): Iterable<[Pickled, Pickled]> {
  if (value instanceof Map || Array.isArray(value)) return value.entries();
  return value instanceof Call ? value.items : [];
}

function storageOf(value: Pickled): View["storage"] | undefined {
  if (!(value instanceof Call && value.name === PERSISTENT && Array.isArray(value.args[0]))) return undefined;
  const [kind, type, key] = value.args[0];
  if (kind !== "storage" || !(type instanceof Call) || typeof key !== "string") return undefined;
  const code = STORAGE_TYPES.get(type.name.split(".").at(-1)!);
  if (code) return { key, code };
  throw new Unreadable(`it holds a ${quoted(type.name)}. Save tensors of floats or integers`);
}

function findViews(root: Pickled): Map<string, View> {
  const views = new Map<string, View>();
  let visits = 0;
  const visit = (value: Pickled, path: string[]) => {
    // Containers may be shared or hold themselves.
    checkLimit(++visits, LIMITS.pickleSteps, "nested values");
    const view = viewOf(value);
    if (view) checkLimit(views.set(path.join("/"), view).size, LIMITS.arrays, "tensors");
    if (view || path.length === DEEPEST) return;
    for (const [key, child] of entriesOf(value)) {
      if (typeof key === "string" || typeof key === "number") {
        visit(child, [...path, String(key).slice(0, 500)]);
      }
    }
  };
  visit(root, []);
  return views;
}

function viewOf(value: Pickled): View | undefined {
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

function readView({ offset, shape, strides }: View, storage: Bytes, type: ElementType): Tensor {
  const span = product(shape) && 1 + sum(shape.map((size, axis) => (size - 1) * strides[axis]));
  const values = type.decode(storage.read(span && offset * type.bytes, span * type.bytes));
  const data = floatArray(type.single, product(shape));
  gather(values, { offset: 0, count: shape, strides }, data);
  return { shape, data };
}
