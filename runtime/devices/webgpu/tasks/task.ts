// A task is the WGSL that one work group runs, and the number of groups. It names its buffers and binds none, so the
// same text serves every step of a rollout. Tasks that do not depend on each other share one dispatch:
//
//     const double = forEach(3, "x[i] *= 2.0;");
//     const clear = forEach(5, "y[i] = 0.0;");
//     const shader = shaderOf([double, clear], { x: "read_write array<f32>", y: "read_write array<f32>" });
//     gpu.submit([dispatchOf(gpu, shader, { x, y })]);
import { sum } from "../../../support/arrays.ts";
import type { Binding, Dispatch, Gpu } from "../gpu.ts";
import { storageBuffers } from "../wgsl.ts";
import { loopTurns } from "./loop_turns.ts";
import { copyToMirror, mirrorDeclaration, mirrorsIn } from "./mirrors.ts";

/** Threads in a work group, unless a task says otherwise. It is a whole number of warps on every card. */
export const THREADS = 64;

/** The vectors of shared memory that every device has. */
export const MOST_SHARED_VECTORS = 1024;

export interface Task {
  groups: number;
  threads?: number;
  /** The length of `staged`, an array of four-number vectors that the group's threads share. */
  sharedVectors?: number;
  /** Statements that see `group`, `thread` and `staged`. Its loops have the form that `loopTurns` reads. */
  code: string;
}

/** Tasks that run side by side in one dispatch. None reads what another writes, and all have the same `threads`. */
export type Launch = Task[];

/** How each buffer that a task may name is declared. */
export type BufferTypes = Parameters<typeof storageBuffers>[0];

export interface Shader {
  code: string;
  /** The names of the buffers that it uses, and of those whose mirrors it reads, in the order of binding. */
  buffers: string[];
  mirrors: string[];
  groups: number;
  /** The most turns that one thread makes in all its loops. */
  turns: number;
}

/** WGSL lets a compiler assume that no number is NaN, so only the bits can tell. */
const IS_FINITE = "fn is_finite(x: f32) -> bool { return (bitcast<u32>(x) & 0x7f800000u) != 0x7f800000u; }";

/** Groups lie along a second axis once the first has this many, which every device allows. */
const GROUPS_ALONG_X = 32768;

export function shaderOf(launch: Launch, types: BufferTypes): Shader {
  const [threads, other] = new Set(launch.map((task) => task.threads ?? THREADS));
  if (other) throw new RangeError(`Tasks of ${threads} and of ${other} threads cannot share a dispatch`);
  let end = 0;
  const calls = launch.map(({ groups }, i) => {
    const first = end;
    end += groups;
    return `if (group < ${end}u) { task${i}(group - ${first}u, thread); }`;
  });
  const tasks = launch.map(({ code }, i) => `fn task${i}(group: u32, thread: u32) {${code}\n}`).join("\n");
  const used = Object.entries(types).filter(([name]) => new RegExp(`\\b${name}\\[`).test(tasks));
  const sharedVectors = Math.max(...launch.map((task) => task.sharedVectors ?? 0));
  const mirrors = mirrorsIn(tasks);
  // A software GPU gives each core one stretch of the groups. Shuffled, each stretch has a share of every task.
  const isShuffled = mirrors.length > 0 && launch.length > 1 && end <= GROUPS_ALONG_X;
  const code = `
    ${storageBuffers(Object.fromEntries(used))}
    ${sharedVectors > 0 ? `var<workgroup> staged: array<vec4f, ${sharedVectors}>;` : ""}
    ${mirrors.map((name, i) => mirrorDeclaration(name, used.length + i)).join("")}
    ${IS_FINITE}
    ${tasks}
    @compute @workgroup_size(${threads})
    fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
      let group = ${isShuffled ? `id.x * ${strideFor(end)}u % ${end}u` : `id.y * ${GROUPS_ALONG_X}u + id.x`};
      ${calls.join(" else ")}
    }`;
  return {
    code,
    buffers: used.map(([name]) => name),
    mirrors,
    groups: end,
    turns: sum(launch.map((task) => loopTurns(task.code))),
  };
}

/** A step that visits each of `count` places once, and spreads any few steps over them all. */
function strideFor(count: number): number {
  const divisor = (a: number, b: number): number => b === 0 ? a : divisor(b, a % b);
  let stride = Math.ceil(0.6 * count);
  while (divisor(count, stride) > 1) stride++;
  return stride;
}

/** `mirrorOf` gives a texture for the buffer of that name, if the shader reads a mirror of it. */
export function dispatchOf(
  gpu: Gpu,
  { code, groups, buffers: names, mirrors }: Shader,
  buffers: Record<string, Binding>,
  mirrorOf?: (name: string) => GPUTexture,
): Dispatch {
  const grid = [Math.min(groups, GROUPS_ALONG_X), Math.ceil(groups / GROUPS_ALONG_X)];
  const textures = mirrors.map((name) => mirrorOf!(name));
  const bindings = [
    ...names.map((name) => buffers[name]),
    ...textures.map((texture) => texture.createView()),
  ];
  const dispatch = gpu.dispatch(code, bindings, grid);
  if (mirrors.length === 0) return dispatch;
  const before = (encoder: GPUCommandEncoder): void =>
    mirrors.forEach((name, i) => copyToMirror(encoder, buffers[name] as GPUBuffer, textures[i]));
  return { ...dispatch, before };
}

/** Runs `code` for each `i` below `count`. Neighbouring threads take neighbouring values of `i`. */
export function forEach(count: number, code: string): Task {
  return {
    groups: Math.ceil(count / THREADS),
    code: `
      let i = group * ${THREADS}u + thread;
      if (i < ${count}u) {${code}
      }`,
  };
}

/** Declares the indices that a flat index has in an array of the given sides, of which the last runs fastest. */
export function unflatten(index: string, sides: Record<string, number>): string {
  let stride = 1;
  return Object.entries(sides).reverse().map(([name, side]) => {
    const declaration = `let ${name} = (${index}) / ${stride}u % ${side}u;`;
    stride *= side;
    return declaration;
  }).join(" ");
}

/** Runs `code` for each combination of the named indices. It also sees their flat index `i`. */
export function forEachOf(sides: Record<string, number>, code: string): Task {
  const count = Object.values(sides).reduce((total, side) => total * side);
  return forEach(count, `${unflatten("i", sides)} ${code}`);
}

/**
 * Runs tasks one after the other in a single dispatch. Each must fall into the same number of independent `pieces`,
 * with the groups of a piece next to each other. One work group then does all the work of one piece.
 */
export function inSequence(pieces: number, tasks: Task[]): Task {
  const loops = tasks.map(({ groups, code }) => `
    for (var turn = 0u; turn < ${groups / pieces}u; turn++) {
      let group = piece * ${groups / pieces}u + turn;
      {${code}
      }
      workgroupBarrier();
    }`);
  return {
    groups: pieces,
    sharedVectors: Math.max(...tasks.map((task) => task.sharedVectors ?? 0)),
    code: `let piece = group; ${loops.join("\nstorageBarrier();")}`,
  };
}
