// A pickle is a program for a small stack machine. This reader builds data only: a name that the program
// imports stays a name, and a call stays a record of a call. That is why no library is used.
import type { Bytes } from "../bytes.ts";
import { checkLimit, LIMITS } from "../limits.ts";
import { damaged, Unreadable } from "../unreadable.ts";

export type Pickled = null | boolean | number | string | Bytes | Pickled[] | Map<Pickled, Pickled> | Call;

/** What Python would have called, such as `collections.OrderedDict`. */
export class Call {
  /** What was then stored in the result by key. */
  readonly items = new Map<Pickled, Pickled>();
  /** What the result's `__setstate__` would then have been given. */
  state?: Pickled;

  constructor(readonly name: string, readonly args: Pickled[] = []) {}
}

/** The name of the `Call` that stands for a persistent id, which is how PyTorch refers to a storage. */
export const PERSISTENT = "persistent id";

const LONGEST_TEXT = 2 ** 16;

/** Runs the pickle at `start`, and says where it ends. */
export function parsePickle(bytes: Bytes, start = 0): { value: Pickled; end: number } {
  const unpickler = new Unpickler(bytes, start);
  for (let steps = 1;; steps++) {
    checkLimit(steps, LIMITS.pickleSteps, "pickle instructions");
    const code = unpickler.integer(1);
    const step = STEPS[code];
    if (code === STOP) return { value: unpickler.pop(), end: unpickler.at };
    if (!step) {
      throw new Unreadable(
        `it has the pickle instruction 0x${code.toString(16)}, which tensors do not need. ` +
          "Save the state_dict alone with torch.save",
      );
    }
    step(unpickler);
  }
}

class Unpickler {
  readonly stack: Pickled[] = [];
  readonly marks: number[] = [];
  readonly memo = new Map<number, Pickled>();

  constructor(private readonly bytes: Bytes, public at: number) {}

  take(length: number): Bytes {
    return this.bytes.slice((this.at += length) - length, length);
  }

  integer(width: number, signed = false): number {
    const digits = this.take(width).read(0, width);
    const value = digits.reduceRight((total, digit) => total << 8n | BigInt(digit), 0n);
    return Number(signed ? BigInt.asIntN(8 * width, value) : value);
  }

  text(length: number): string {
    checkLimit(length, LIMITS.headerBytes, "bytes in one string");
    return this.take(length).text(0, length);
  }

  /** Very long text is the values of a NumPy array, and stays in the file as UTF-8. */
  textOrBytes(length: number): string | Bytes {
    return length > LONGEST_TEXT ? this.take(length) : this.text(length);
  }

  line(): string {
    let line = "";
    for (let next; (next = this.text(1)) !== "\n"; line += next) {
      checkLimit(line.length, 1000, "bytes in a name");
    }
    return line;
  }

  top(): Pickled {
    if (!this.stack.length) throw garbled();
    return this.stack.at(-1)!;
  }

  pop(): Pickled {
    return this.popSome(1)[0];
  }

  popSome(count: number): Pickled[] {
    if (count > this.stack.length) throw garbled();
    return this.stack.splice(this.stack.length - count);
  }

  popToMark(): Pickled[] {
    if (!this.marks.length) throw garbled();
    return this.stack.splice(this.marks.pop()!);
  }

  recall(index: number): Pickled {
    if (!this.memo.has(index)) throw garbled();
    return this.memo.get(index)!;
  }

  append(values: Pickled[]): void {
    const list = this.top();
    if (Array.isArray(list)) values.forEach((value) => list.push(value));
  }

  setState(state: Pickled): void {
    const target = this.top();
    if (target instanceof Call) target.state = state;
  }

  setItems(pairs: Pickled[]): void {
    const target = this.top();
    const items = target instanceof Call ? target.items : target;
    if (!(items instanceof Map) || pairs.length % 2) throw garbled();
    for (let i = 0; i < pairs.length; i += 2) items.set(pairs[i], pairs[i + 1]);
  }
}

function garbled(): Unreadable {
  return damaged("its pickle is garbled");
}

function imported([module, name]: Pickled[]): Call {
  if (typeof module !== "string" || typeof name !== "string") throw garbled();
  return new Call(`${module}.${name}`);
}

function called([callee, args]: Pickled[]): Call {
  if (!(callee instanceof Call) || !Array.isArray(args)) throw garbled();
  return new Call(callee.name, args);
}

type Step = (unpickler: Unpickler) => unknown;

function push(make: (unpickler: Unpickler) => Pickled): Step {
  return (unpickler) => unpickler.stack.push(make(unpickler));
}

const STOP = 0x2e;

/** The binary protocols, 2 to 5, under the names that Python's `pickletools` gives them. */
const STEPS: Record<number, Step | undefined> = {
  0x80: (u) => u.take(1), // PROTO
  0x95: (u) => u.take(8), // FRAME
  0x28: (u) => u.marks.push(u.stack.length), // MARK
  0x4e: push(() => null), // NONE
  0x88: push(() => true), // NEWTRUE
  0x89: push(() => false), // NEWFALSE
  0x4a: push((u) => u.integer(4, true)), // BININT
  0x4b: push((u) => u.integer(1)), // BININT1
  0x4d: push((u) => u.integer(2)), // BININT2
  0x8a: push((u) => u.integer(u.integer(1), true)), // LONG1
  0x47: push((u) => u.take(8).view(0, 8).getFloat64(0)), // BINFLOAT
  0x55: push((u) => u.text(u.integer(1))), // SHORT_BINSTRING
  0x54: push((u) => u.text(u.integer(4))), // BINSTRING
  0x8c: push((u) => u.text(u.integer(1))), // SHORT_BINUNICODE
  0x58: push((u) => u.textOrBytes(u.integer(4))), // BINUNICODE
  0x43: push((u) => u.take(u.integer(1))), // SHORT_BINBYTES
  0x42: push((u) => u.take(u.integer(4))), // BINBYTES
  0x8e: push((u) => u.take(u.integer(8))), // BINBYTES8
  0x98: () => {}, // READONLY_BUFFER
  0x96: push((u) => u.take(u.integer(8))), // BYTEARRAY8
  0x29: push(() => []), // EMPTY_TUPLE
  0x5d: push(() => []), // EMPTY_LIST
  0x8f: push(() => []), // EMPTY_SET
  0x7d: push(() => new Map()), // EMPTY_DICT
  0x74: push((u) => u.popToMark()), // TUPLE
  0x91: push((u) => u.popToMark()), // FROZENSET
  0x85: push((u) => u.popSome(1)), // TUPLE1
  0x86: push((u) => u.popSome(2)), // TUPLE2
  0x87: push((u) => u.popSome(3)), // TUPLE3
  0x61: (u) => u.append(u.popSome(1)), // APPEND
  0x65: (u) => u.append(u.popToMark()), // APPENDS
  0x90: (u) => u.append(u.popToMark()), // ADDITEMS
  0x73: (u) => u.setItems(u.popSome(2)), // SETITEM
  0x75: (u) => u.setItems(u.popToMark()), // SETITEMS
  0x71: (u) => u.memo.set(u.integer(1), u.top()), // BINPUT
  0x72: (u) => u.memo.set(u.integer(4), u.top()), // LONG_BINPUT
  0x94: (u) => u.memo.set(u.memo.size, u.top()), // MEMOIZE
  0x68: push((u) => u.recall(u.integer(1))), // BINGET
  0x6a: push((u) => u.recall(u.integer(4))), // LONG_BINGET
  0x63: push((u) => imported([u.line(), u.line()])), // GLOBAL
  0x93: push((u) => imported(u.popSome(2))), // STACK_GLOBAL
  0x52: push((u) => called(u.popSome(2))), // REDUCE
  0x81: push((u) => called(u.popSome(2))), // NEWOBJ
  0x62: (u) => u.setState(u.pop()), // BUILD
  0x51: push((u) => new Call(PERSISTENT, u.popSome(1))), // BINPERSID
};
