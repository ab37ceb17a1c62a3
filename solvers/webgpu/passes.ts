// A solver on WebGPU is stated as passes over one case. A pass says what may run in parallel, and not where it runs
// or where its arrays lie. This one doubles a field of 96 points:
//
//     const u = memory.array("u", 96, { carried: true });
//     pointwise(96, u.set("i", `2 * ${u.at("i")}`));
//
// `shaders.ts` then prints passes in one of two ways: all in one shader, with a case in each work group and its
// arrays in shared memory, or each as a dispatch of its own, with a case spread over many work groups.

/** WGSL for items that do not depend on each other. It sees its item `i`, its `part` and the current `order`. */
export interface Sweep {
  items: number;
  code: string;
  /** The most turns that one item makes in loops of its own. */
  turns?: number;
}

/** Sweeps with a barrier after each. */
export interface Pass {
  sweeps: Sweep[];
  /**
   * With this, a case has `parts` that do not depend on each other. One work group does all sweeps of a part, and
   * has `length` complex numbers in each of `PING` and `PONG`. Without it, the pass is a single sweep.
   */
  scratch?: { parts: number; length: number };
}

export function pointwise(items: number, code: string, turns?: number): Pass {
  return { sweeps: [{ items, code, turns }] };
}

/** Gives the expression for the value at an index. */
export type Source = (index: string) => string;
/** Gives the statement that stores a value at an index. */
export type Sink = (index: string, value: string) => string;

export type Element = "f32" | "vec2f";
export const NUMBERS_IN: Record<Element, number> = { f32: 1, vec2f: 2 };

/** Something that WGSL reads with `name(i)` and writes with `set_name(i, value)`. */
export interface Accessors {
  name: string;
  at: Source;
  set: Sink;
}

export function accessors(name: string): Accessors {
  return {
    name,
    at: (index) => `${name}(${index})`,
    set: (index, value) => `set_${name}(${index}, ${value});`,
  };
}

export const PING = accessors("ping");
export const PONG = accessors("pong");
/** What a case was started with, and its place in the frame that the current order writes. */
export const INITIAL = accessors("initial");
export const FRAME = accessors("frame");

export interface Stored extends Accessors {
  element: Element;
  length: number;
  /** In numbers, from the start of a case's memory or of the tables. */
  offset: number;
}

export interface CaseArray extends Stored {
  /** Whether it must outlast a dispatch. */
  carried: boolean;
}

/** Collects the arrays that each case has of its own, and the tables that all cases read. */
export class CaseMemory {
  readonly arrays: CaseArray[] = [];
  readonly tables: (Stored & { values: Float32Array })[] = [];
  arrayNumbers = 0;
  tableNumbers = 0;

  array(
    name: string,
    length: number,
    { element = "f32", carried = false }: { element?: Element; carried?: boolean } = {},
  ): CaseArray {
    const unique = `${name}_${this.arrays.length}`;
    const array = { ...accessors(unique), element, length, carried, offset: this.arrayNumbers };
    this.arrays.push(array);
    this.arrayNumbers += aligned(length * NUMBERS_IN[element]);
    return array;
  }

  /** Equal tables are stored once. */
  table(numbers: ArrayLike<number>, element: Element = "f32"): Source {
    const values = Float32Array.from(numbers);
    const length = values.length / NUMBERS_IN[element];
    let table = this.tables.find((other) =>
      other.element === element && other.length === length && other.values.every((x, i) => x === values[i])
    );
    if (!table) {
      const name = `table_${this.tables.length}`;
      table = { ...accessors(name), element, length, values, offset: this.tableNumbers };
      this.tables.push(table);
      this.tableNumbers += aligned(values.length);
    }
    return table.at;
  }

  allTables(): Float32Array {
    const all = new Float32Array(this.tableNumbers);
    for (const { values, offset } of this.tables) all.set(values, offset);
    return all;
  }
}

/** A card fetches 128 bytes at a time, so each array begins on such a boundary. */
export function aligned(numbers: number): number {
  return 32 * Math.ceil(numbers / 32);
}

/** A time-stepping scheme on its own grid. It takes and gives states as `[field, (y,) x]` on the system's. */
export interface SchemePasses {
  load(initial: Source): Pass[];
  /** One step, whose length is `order.step`. */
  step: Pass[];
  /** An implicit step is `begin` once, and then `step` this many times. */
  implicit?: { begin: Pass[]; iterations: number };
  emit(frame: Sink): Pass[];
}
