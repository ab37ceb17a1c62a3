// Prints passes as WGSL. Every shader binds the same five buffers, and has its cases along the y axis of its dispatch.
import type { GpuLimits } from "../../runtime/devices/webgpu/gpu.ts";
import { storageBuffers } from "../../runtime/devices/webgpu/wgsl.ts";
import { sum } from "../../runtime/support/arrays.ts";
import {
  aligned,
  type CaseArray,
  NUMBERS_IN,
  type Pass,
  PING,
  PONG,
  type Stored,
  type Sweep,
} from "./passes.ts";
import type { SolverPasses } from "./solver_passes.ts";

/** A card runs invocations in step in groups of this many, or of twice as many. */
export const WARP = 32;
const LARGEST_WORK_GROUP = 256;
/** Arrays that a step does not use get shared memory only up to here, so that several groups fit one processor. */
const MODEST_SHARED_NUMBERS = 4096;

/** `runner.ts` writes these. `repeats` says how often each of a shader's routines runs, one after the other. */
const ORDER = `struct Order {
  repeats: vec4u, step: f32, share: f32, frame: u32, slot: u32, slots: u32, orderCount: u32,
}`;
export const ORDER_NUMBERS = 12;

const BUFFERS = storageBuffers({
  orders: "read array<Order>",
  tables: "read array<f32>",
  inputs: "read array<f32>",
  work: "read_write array<f32>",
  frames: "read_write array<f32>",
});

const COMPLEX =
  `fn times(a: vec2f, b: vec2f) -> vec2f { return vec2f(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x); }
fn timesI(a: vec2f) -> vec2f { return vec2f(-a.y, a.x); }
fn conjugate(a: vec2f) -> vec2f { return vec2f(a.x, -a.y); }`;

const ENTRY = "fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32)";

export interface Shader {
  code: string;
  /** For each case. */
  workgroups: number;
  invocations: number;
}

export class ShaderPrinter {
  /** The numbers that each case has in the `work` buffer. */
  readonly caseNumbers: number;

  constructor(private readonly solver: SolverPasses, private readonly limits: GpuLimits) {
    const { memory, load, begin, step, emit, write } = solver;
    const spilled = [load, begin, step, emit, write].flat().map((pass) =>
      scratchNumbers([pass]) > limits.sharedNumbers ? pass.scratch!.parts * scratchNumbers([pass]) : 0
    );
    this.caseNumbers = memory.arrayNumbers + aligned(Math.max(...spilled));
  }

  /** Whether shared memory holds the scratch of `passes`, and every array that `busiest` uses. */
  fitsSharedMemory(passes: Pass[], busiest: Pass[]): boolean {
    return scratchNumbers(passes) + sum(this.#arraysIn(busiest).map(numbersOf)) <= this.limits.sharedNumbers;
  }

  /** The size of a work group that does all of a case. It suits the passes that run most. */
  invocationsFor(busiest: Pass[]): number {
    const most = Math.min(LARGEST_WORK_GROUP, this.limits.invocations);
    const items = Math.max(...busiest.flatMap(({ sweeps }) => sweeps.map(({ items }) => items)));
    return Math.min(most, WARP * Math.ceil(items / Math.ceil(items / most) / WARP));
  }

  /** One shader that works through a list of orders, with each case in a work group of its own. */
  whole(routines: Pass[][], busiest: Pass[]): Shader {
    const passes = routines.flat();
    const invocations = this.invocationsFor(busiest);
    const shared = this.#sharedArrays(passes, busiest);
    const carried = shared.filter(({ carried }) => carried);
    const copy = (code: (array: CaseArray) => string) =>
      carried.map((array) => sweepCode({ items: array.length, code: code(array) }, invocations)).join("\n");
    const loops = routines.map((routine, n) =>
      routine.length === 0 ? "" : `for (var round = 0u; round < order.repeats[${n}]; round++) {
        ${routine.map((pass) => this.#sweepsOf(pass, invocations, passes, shared)).join("\n")}
      }`
    );
    const body = `${copy((array) => array.set("i", stored("work", "caseStart", array).load))}
      workgroupBarrier();
      for (var next = 0u; next < orders[0].orderCount; next++) {
        ${this.#takeOrder("next")}
        ${loops.join("\n")}
      }
      ${copy((array) => `let value = ${array.at("i")}; ${stored("work", "caseStart", array).store}`)}`;
    return { code: this.#module(passes, shared, invocations, body), workgroups: 1, invocations };
  }

  /** A shader for one pass of one order, with each case spread over many work groups. */
  single(pass: Pass): Shader {
    const invocations = this.invocationsFor([pass]);
    const [{ items, code }] = pass.sweeps;
    const work = pass.scratch
      ? `part = group.x;\n${this.#sweepsOf(pass, invocations, [pass], [])}`
      : `let i = group.x * ${invocations}u + lane;\nif (i < ${items}u) {\n${code}\n}`;
    return {
      code: this.#module([pass], [], invocations, `${this.#takeOrder("0")}\n${work}`),
      workgroups: pass.scratch?.parts ?? Math.ceil(items / invocations),
      invocations,
    };
  }

  #takeOrder(index: string): string {
    return `let order = orders[${index}];
      frameStart = (group.y * order.slots + order.slot) * ${this.solver.frameNumbers}u;`;
  }

  /** The dearer barrier is needed only after a sweep that touches an array in device memory. */
  #sweepsOf(pass: Pass, invocations: number, all: Pass[], shared: CaseArray[]): string {
    const isSpilled = scratchNumbers(all) > this.limits.sharedNumbers;
    return pass.sweeps.map((sweep) => {
      const isFar = isSpilled ||
        this.#arraysIn([{ sweeps: [sweep] }]).some((array) => !shared.includes(array));
      return `${sweepCode(sweep, invocations)}\n${isFar ? "storageBarrier(); " : ""}workgroupBarrier();`;
    }).join("\n");
  }

  #arraysIn(passes: Pass[]): CaseArray[] {
    return mentioned(this.solver.memory.arrays, passes);
  }

  #sharedArrays(passes: Pass[], busiest: Pass[]): CaseArray[] {
    const { sharedNumbers } = this.limits;
    const busy = this.#arraysIn(busiest);
    let taken = scratchNumbers(passes) > sharedNumbers ? 0 : scratchNumbers(passes);
    return [...new Set([...busy, ...this.#arraysIn(passes)])].filter((array) => {
      const room = busy.includes(array) ? sharedNumbers : Math.min(sharedNumbers, MODEST_SHARED_NUMBERS);
      if (taken + numbersOf(array) > room) return false;
      taken += numbersOf(array);
      return true;
    });
  }

  #module(passes: Pass[], shared: CaseArray[], invocations: number, body: string): string {
    const { memory, inputNumbers } = this.solver;
    const length = scratchNumbers(passes) / 4;
    const scratch = (length ? [PING, PONG] : []).map((names, n) => {
      const array: Stored = {
        ...names,
        element: "vec2f",
        length,
        offset: memory.arrayNumbers + 2 * n * length,
      };
      return 4 * length > this.limits.sharedNumbers
        ? inBuffer(array, `caseStart + part * ${4 * length}u`)
        : inSharedMemory(array);
    });
    return [
      ORDER,
      BUFFERS,
      ...["caseStart", "inputStart", "frameStart", "part"].map((name) => `var<private> ${name}: u32;`),
      COMPLEX,
      "fn initial(i: u32) -> f32 { return inputs[inputStart + i]; }",
      "fn set_frame(i: u32, value: f32) { frames[frameStart + i] = value; }",
      ...mentioned(memory.tables, passes).map((table) => getter(table, stored("tables", "0u", table).load)),
      ...this.#arraysIn(passes).map((array) =>
        shared.includes(array) ? inSharedMemory(array) : inBuffer(array, "caseStart")
      ),
      ...scratch,
      `@compute @workgroup_size(${invocations}) ${ENTRY} {`,
      `caseStart = group.y * ${this.caseNumbers}u; inputStart = group.y * ${inputNumbers}u;`,
      body,
      "}",
    ].join("\n");
  }
}

/** Neighbouring invocations take neighbouring items, so that their loads coalesce. */
function sweepCode({ items, code }: Sweep, invocations: number): string {
  if (items > invocations) return `for (var i = lane; i < ${items}u; i += ${invocations}u) {\n${code}\n}`;
  return `if (lane < ${items}u) {\nlet i = lane;\n${code}\n}`;
}

/** Both scratch arrays together. WebGPU counts shared memory in fours of numbers. */
function scratchNumbers(passes: Pass[]): number {
  return 8 * Math.ceil(Math.max(0, ...passes.map(({ scratch }) => scratch?.length ?? 0)) / 2);
}

function numbersOf({ length, element }: Stored): number {
  return 4 * Math.ceil(length * NUMBERS_IN[element] / 4);
}

function mentioned<T extends Stored>(candidates: T[], passes: Pass[]): T[] {
  const text = passes.flatMap(({ sweeps }) => sweeps.map(({ code }) => code)).join("\n");
  return candidates.filter(({ name }) => new RegExp(`\\b(set_)?${name}\\(`).test(text));
}

/** The expression that loads element `i` from a buffer, and the statement that stores `value` there. */
function stored(buffer: string, start: string, { element, offset }: Stored): { load: string; store: string } {
  const at = (index: string) => `${buffer}[${start} + ${offset}u + ${index}]`;
  if (element === "f32") return { load: at("i"), store: `${at("i")} = value;` };
  const [re, im] = [at("2u * i"), at("2u * i + 1u")];
  return { load: `vec2f(${re}, ${im})`, store: `${re} = value.x; ${im} = value.y;` };
}

function getter({ name, element }: Stored, load: string): string {
  return `fn ${name}(i: u32) -> ${element} { return ${load}; }`;
}

function setter({ name, element }: Stored, store: string): string {
  return `fn set_${name}(i: u32, value: ${element}) { ${store} }`;
}

function inBuffer(array: Stored, start: string): string {
  const { load, store } = stored("work", start, array);
  return `${getter(array, load)}\n${setter(array, store)}`;
}

function inSharedMemory(array: Stored): string {
  const values = `shared_${array.name}`;
  return [
    `var<workgroup> ${values}: array<${array.element}, ${array.length}>;`,
    getter(array, `${values}[i]`),
    setter(array, `${values}[i] = value;`),
  ].join("\n");
}
