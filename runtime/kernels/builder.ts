// The way into this folder. A kernel is a function that records vector loops on a Builder. A Program collects kernels
// and lays out memory, a printer writes them as C or WebAssembly, and an Executable runs lists of calls to them on its
// threads. docs/architecture.md follows one kernel the whole way.
import { range } from "../support/arrays.ts";
import { at, type Index, type IndexLike, indexVariable } from "./affine_index.ts";

/** The shape of the vectors that a program computes with. Addresses count numbers, not bytes. */
export interface VectorFormat {
  lanes: number;
  /** Of one number: 4 or 8. */
  bytes: number;
  registers: number;
}

/** A vector variable. */
export type Vector = number & { readonly vector: unique symbol };

export type Arithmetic = "add" | "sub" | "mul" | "div" | "max" | "min" | "sqrt" | "fma" | "gate" | "copy";

export type Expression =
  | { op: "load" | "splat"; address: Index }
  | { op: "constant"; value: number }
  | { op: "shuffle"; inputs: Vector[]; picks: number[] }
  | { op: Arithmetic; inputs: Vector[] };

export type Statement =
  | { kind: "assign"; target: Vector; value: Expression }
  | { kind: "store" | "storeFirst"; address: Index; value: Vector }
  | { kind: "lookUp"; target: number; address: Index }
  | { kind: "loop"; counter: number; count: Index; body: Statement[] };

export interface KernelCode {
  body: Statement[];
  vectors: number;
  integers: number;
}

/** Every kernel takes this many integers, which are its first integer variables. */
export const ARGUMENTS = 6;

/** Records one kernel's vector loops, for a printer to write as C or WebAssembly. It optimises nothing. */
export class Builder {
  readonly lanes: number;
  readonly registers: number;
  readonly arguments: Index[] = range(ARGUMENTS).map(indexVariable);
  readonly code: KernelCode = { body: [], vectors: 0, integers: ARGUMENTS };
  #body = this.code.body;

  constructor({ lanes, registers }: VectorFormat) {
    this.lanes = lanes;
    this.registers = registers;
  }

  #assign(value: Expression, target = this.code.vectors++ as Vector): Vector {
    this.#body.push({ kind: "assign", target, value });
    return target;
  }

  load(address: IndexLike): Vector {
    return this.#assign({ op: "load", address: at(address) });
  }

  /** One number from memory, in every lane. */
  splat(address: IndexLike): Vector {
    return this.#assign({ op: "splat", address: at(address) });
  }

  constant(value: number): Vector {
    return this.#assign({ op: "constant", value });
  }

  add = (a: Vector, b: Vector): Vector => this.#assign({ op: "add", inputs: [a, b] });
  sub = (a: Vector, b: Vector): Vector => this.#assign({ op: "sub", inputs: [a, b] });
  mul = (a: Vector, b: Vector): Vector => this.#assign({ op: "mul", inputs: [a, b] });
  div = (a: Vector, b: Vector): Vector => this.#assign({ op: "div", inputs: [a, b] });
  sqrt = (a: Vector): Vector => this.#assign({ op: "sqrt", inputs: [a] });
  /** a > b ? a : b, so a NaN passes only as `b`. */
  max = (a: Vector, b: Vector): Vector => this.#assign({ op: "max", inputs: [a, b] });
  min = (a: Vector, b: Vector): Vector => this.#assign({ op: "min", inputs: [a, b] });
  /** a · b + c. */
  fma = (a: Vector, b: Vector, c: Vector): Vector => this.#assign({ op: "fma", inputs: [a, b, c] });
  /** `value` where `test` is positive, and zero elsewhere. */
  gate = (test: Vector, value: Vector): Vector => this.#assign({ op: "gate", inputs: [test, value] });

  /** Lane i of the result is lane `pick(i)` of `a` followed by `b`. */
  shuffle(a: Vector, b: Vector, pick: (lane: number) => number): Vector {
    const picks = range(this.lanes).map(pick);
    return picks.every((from, to) => from === to)
      ? a
      : this.#assign({ op: "shuffle", inputs: [a, b], picks });
  }

  /** total += a · b, or total += a. */
  accumulate(total: Vector, a: Vector, b?: Vector): void {
    this.#assign(
      b === undefined ? { op: "add", inputs: [total, a] } : { op: "fma", inputs: [a, b, total] },
      total,
    );
  }

  set(target: Vector, value: Vector): void {
    this.#assign({ op: "copy", inputs: [value] }, target);
  }

  store(address: IndexLike, value: Vector): void {
    this.#body.push({ kind: "store", address: at(address), value });
  }

  /** Stores lane 0 alone. */
  storeFirst(address: IndexLike, value: Vector): void {
    this.#body.push({ kind: "storeFirst", address: at(address), value });
  }

  /** The 32-bit integer at an address. */
  lookUp(address: IndexLike): Index {
    const target = this.code.integers++;
    this.#body.push({ kind: "lookUp", target, address: at(address) });
    return indexVariable(target);
  }

  /** A count that is only known at run time must be at least 1. */
  loop(count: IndexLike, write: (counter: IndexLike) => void): void {
    if (count === 0) return;
    if (count === 1) return write(0);
    const counter = this.code.integers++;
    const outer = this.#body;
    this.#body = [];
    outer.push({ kind: "loop", counter, count: at(count), body: this.#body });
    write(indexVariable(counter));
    this.#body = outer;
  }

  /** Covers `total` with blocks of at most `most` that are as even as can be, in one loop for each size. */
  blocks(total: number, most: number, write: (first: IndexLike, size: number) => void): void {
    const count = Math.ceil(total / most);
    const size = Math.floor(total / count);
    const larger = total % count;
    this.loop(larger, (i) => write(at([i, size + 1]), size + 1));
    this.loop(count - larger, (i) => write(at(larger * (size + 1), [i, size]), size));
  }
}
