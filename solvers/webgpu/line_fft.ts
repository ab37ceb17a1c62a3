// Complex Fourier transforms of lines that lie in a work group's scratch, by Stockham's method: each sweep reads one
// of the two scratch arrays and writes the other, and the result comes out in order.
import { float } from "../../runtime/devices/webgpu/wgsl.ts";
import { range } from "../../runtime/support/arrays.ts";
import { type Accessors, type CaseMemory, type Pass, PING, PONG, type Source, type Sweep } from "./passes.ts";

/** The sign of the exponent. Neither direction is normalised. */
export type Direction = -1 | 1;
export const FORWARD = -1;
export const INVERSE = 1;

/** A butterfly of a larger prime would need too many registers, so its sums are loops. */
const LARGEST_BUTTERFLY = 8;
/** The complex numbers that a work group takes at once: a radix-4 butterfly for each of 256 invocations. */
const PART_SIZE = 1024;

/** exp(−2πi·j/n) for j below n. Quarter turns are exact, so that real modes stay real. */
export function rootsOfUnity(memory: CaseMemory, n: number): Source {
  const snapped = (x: number) => Math.abs(x) < 1e-15 ? 0 : x;
  const angles = range(n).map((j) => -2 * Math.PI * j / n);
  return memory.table(angles.flatMap((angle) => [Math.cos(angle), Math.sin(angle)].map(snapped)), "vec2f");
}

/** Shares out `count` pieces of `size` complex numbers each as evenly as work groups can take them. */
export function shareOut(count: number, size: number): { parts: number; each: number } {
  const parts = Math.ceil(count / Math.max(1, Math.floor(PART_SIZE / size)));
  return { parts, each: Math.ceil(count / parts) };
}

/** Builds a pass on lines of `length` complex numbers, and keeps track of which scratch array holds them. */
export class Lines {
  /** Odd, so that the same place in neighbouring lines falls in different banks of shared memory. */
  readonly #stride: number;
  readonly #sweeps: Sweep[] = [];
  #holder: Accessors = PONG;
  #mostLines = 0;

  constructor(private readonly memory: CaseMemory, readonly length: number) {
    this.#stride = length | 1;
  }

  /** Adds a sweep that reads the lines as they are. */
  read(items: number, code: (get: (line: string, j: string) => string) => string): void {
    this.#sweeps.push({ items, code: code((line, j) => this.#holder.at(this.#place(line, j))) });
  }

  /** Adds a sweep that replaces the lines by `lines` new ones. */
  rewrite(
    { lines, items, turns }: { lines: number; items: number; turns?: number },
    code: (
      get: (line: string, j: string) => string,
      set: (line: string, j: string, value: string) => string,
    ) => string,
  ): void {
    const from = this.#holder;
    const to = from === PING ? PONG : PING;
    this.#sweeps.push({
      items,
      turns,
      code: code(
        (line, j) => from.at(this.#place(line, j)),
        (line, j, value) => to.set(this.#place(line, j), value),
      ),
    });
    this.#holder = to;
    this.#mostLines = Math.max(this.#mostLines, lines);
  }

  transform(lines: number, direction: Direction): void {
    const roots = rootsOfUnity(this.memory, this.length);
    const root: Source = (j) => direction === FORWARD ? roots(j) : `conjugate(${roots(j)})`;
    let done = 1;
    for (const radix of radicesOf(this.length)) {
      if (radix <= LARGEST_BUTTERFLY) this.#butterflies(lines, radix, done, root, direction);
      else this.#sums(lines, radix, done, root);
      done *= radix;
    }
  }

  pass(parts: number): Pass {
    return { sweeps: this.#sweeps, scratch: { parts, length: this.#mostLines * this.#stride } };
  }

  #place(line: string, j: string): string {
    return `(${line}) * ${this.#stride}u + ${j}`;
  }

  /** Joins transforms of length `done` into ones `radix` times as long. An item is one butterfly. */
  #butterflies(lines: number, radix: number, done: number, root: Source, direction: Direction): void {
    const count = this.length / radix;
    this.rewrite({ lines, items: lines * count }, (get, set) => {
      const code = [`let line = i / ${count}u; let j = i % ${count}u; let k = j % ${done}u;`];
      const named = (value: string) => {
        code.push(`let v${code.length} = ${value};`);
        return `v${code.length - 1}`;
      };
      const inputs = range(radix).map((t) => {
        const value = get("line", `j + ${t * count}u`);
        return named(t === 0 || done === 1 ? value : `times(${value}, ${root(`k * ${t * count / done}u`)})`);
      });
      const outputs = butterfly(inputs, direction, named);
      const stores = outputs.map((value, t) => set("line", `(j - k) * ${radix}u + k + ${t * done}u`, value));
      return [...code, ...stores].join("\n");
    });
  }

  /** The same for a large prime. An item is one output. */
  #sums(lines: number, radix: number, done: number, root: Source): void {
    const { length } = this;
    const count = length / radix;
    this.rewrite(
      { lines, items: lines * length, turns: radix + 1 },
      (get, set) =>
        `let line = i / ${length}u; let place = i % ${length}u;
      let j = place / ${done * radix}u * ${done}u + place % ${done}u;
      let turn = place % ${done * radix}u * ${count / done}u;
      var total = vec2f(); var angle = 0u;
      for (var t = 0u; t < ${radix}u; t++) {
        total += times(${get("line", `j + t * ${count}u`)}, ${root("angle")});
        angle = (angle + turn) % ${length}u;
      }
      ${set("line", "place", "total")}`,
    );
  }
}

/** Fours, an eight in place of a four and a two, and then the odd primes. */
function radicesOf(length: number): number[] {
  const radices: number[] = [];
  for (let left = length; left > 1; left /= radices.at(-1)!) {
    let radix = left % 16 === 8 ? 8 : left % 4 === 0 ? 4 : 2;
    while (left % radix !== 0) radix++;
    radices.push(radix);
  }
  return radices;
}

/** The transform of a few named values. `named` writes a value down, and gives its name. */
function butterfly(x: string[], direction: Direction, named: (value: string) => string): string[] {
  const n = x.length;
  if (n === 1) return x;
  const cos = (j: number) => float(Math.cos(2 * Math.PI * j / n));
  const sin = (j: number) => float(direction * Math.sin(2 * Math.PI * j / n));
  if (n % 2 === 0) {
    const [even, odd] = [0, 1].map((parity) =>
      butterfly(x.filter((_, t) => t % 2 === parity), direction, named)
    );
    const turned = odd.map((value, k) => {
      if (k === 0) return value;
      if (4 * k === n) return named(`${direction === FORWARD ? "-" : ""}timesI(${value})`);
      return named(`times(${value}, vec2f(${cos(k)}, ${sin(k)}))`);
    });
    return ["+", "-"].flatMap((sign) => even.map((value, k) => named(`${value} ${sign} ${turned[k]}`)));
  }
  // Inputs t and n − t share a cosine, and have opposite sines. So do outputs k and n − k.
  const pairs = range((n - 1) / 2).map((t) => t + 1);
  const sums = pairs.map((t) => named(`${x[t]} + ${x[n - t]}`));
  const differences = pairs.map((t) => named(`${x[t]} - ${x[n - t]}`));
  const outputs = [named([x[0], ...sums].join(" + "))];
  for (const k of pairs) {
    const even = named([x[0], ...pairs.map((t) => `${cos(k * t)} * ${sums[t - 1]}`)].join(" + "));
    const odd = named(`timesI(${pairs.map((t) => `${sin(k * t)} * ${differences[t - 1]}`).join(" + ")})`);
    outputs[k] = named(`${even} + ${odd}`);
    outputs[n - k] = named(`${even} - ${odd}`);
  }
  return outputs;
}
