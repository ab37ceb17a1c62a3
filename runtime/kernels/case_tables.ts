import { type FloatArray, range } from "../support/arrays.ts";
import type { Kernel } from "./calls.ts";
import type { Executable } from "./executable.ts";
import type { Program } from "./program.ts";
import type { Plane, Tiling } from "./tiling.ts";
import { transfer } from "./transfer.ts";

const TRANSFER = { planes: "address", cases: "address", offset: "address", channels: "integer" } as const;

/** Moves states between lanes and the plain arrays that the table `cases` names. */
export function transferKernel(
  program: Program,
  direction: "pack" | "unpack",
  tiling: Tiling,
  plane: Plane,
): Kernel<typeof TRANSFER> {
  return program.kernel(
    TRANSFER,
    (k, { planes, cases, offset, channels }) =>
      transfer(k, direction, { tiling, plane, channels, planes, cases, offset }),
  );
}

export interface ExchangeSize {
  cases: number;
  frames: number;
  /** Numbers in one initial state, and in one frame. */
  inputSize: number;
  frameSize: number;
  members: number;
  /** For a contender that reads only part of each initial state. `inputSize` then counts that part. */
  sampling?: Sampling;
}

/** One point in `stride` along each axis of a grid with `points` along x. */
export interface Sampling {
  dims: number;
  points: number;
  stride: number;
}

/** Copying a whole state takes no longer than picking out more than this share of it. */
const LARGEST_SAMPLED_SHARE = 1 / 4;

export function isWorthSampling({ dims, stride }: Sampling): boolean {
  return stride ** -dims <= LARGEST_SAMPLED_SHARE;
}

/** Fills `target` with the sampled points of the fields that lie one after the other in `states`. */
function sample(states: FloatArray, { dims, points, stride }: Sampling, target: FloatArray): void {
  const inRow = dims === 1 ? target.length : points / stride;
  for (let row = 0, to = 0; to < target.length; row += stride * points) {
    for (let from = row, end = to + inRow; to < end; from += stride) target[to++] = states[from];
  }
}

/** Where a rollout takes its initial states from and leaves its frames, with each block's tables of cases. */
export class CaseTables {
  readonly blocksPerMember: number;
  readonly #size: ExchangeSize;
  readonly #perBlock: number;
  readonly #input: number;
  readonly #output: number;
  readonly #tables: number;
  /** Lanes without a case write here. */
  readonly #spare: number;
  #started = 0;
  /** Kept between calls, because filling the tables costs as much as a few frames of a small solver. */
  #aimed?: { frames: number; output: FloatArray };

  constructor(program: Program, tiling: Tiling, size: ExchangeSize) {
    this.#size = size;
    this.#perBlock = tiling.cases;
    this.blocksPerMember = Math.ceil(size.cases / tiling.cases);
    this.#input = program.allocate(size.cases * size.inputSize);
    this.#output = program.allocate(size.members * size.cases * size.frames * size.frameSize);
    this.#spare = program.allocate(size.frames * size.frameSize);
    this.#tables = program.allocate(size.members * this.blocksPerMember * tiling.cases);
  }

  table(block: number): number {
    return this.#tables + block * this.#perBlock;
  }

  #fill(executable: Executable, address: (member: number, index: number) => number): void {
    const slots = this.blocksPerMember * this.#perBlock;
    for (let member = 0; member < this.#size.members; member++) {
      const table = this.#tables + member * slots;
      for (let i = 0; i < slots; i++) executable.setInteger(table + i, address(member, i));
    }
  }

  /** Points the tables at the initial states, and returns the blocks that hold any. */
  load(executable: Executable, initial: FloatArray): number[] {
    const { inputSize, cases, members, sampling } = this.#size;
    const givenSize = sampling ? inputSize * sampling.stride ** sampling.dims : inputSize;
    const started = initial.length / givenSize;
    if (!Number.isInteger(started) || started < 1 || started > cases) {
      throw new RangeError(
        `Cannot start from ${initial.length} numbers: this rollout takes 1 to ${cases} states of ${givenSize}. ` +
          "Give whole states, or open a larger rollout",
      );
    }
    this.#started = started;
    this.#aimed = undefined;
    if (sampling) sample(initial, sampling, executable.view(this.#input, started * inputSize));
    else executable.numbers.set(initial, this.#input);
    this.#fill(executable, (_, index) => this.#input + Math.min(index, started - 1) * inputSize);
    const used = range(Math.ceil(started / this.#perBlock));
    return range(members).flatMap((member) => used.map((block) => member * this.blocksPerMember + block));
  }

  /** Points the tables at `[member, case, frame, …]`, and returns that array. */
  aim<Numbers extends FloatArray>(executable: Executable<Numbers>, frames: number): Numbers {
    if (this.#aimed?.frames === frames) return this.#aimed.output as Numbers;
    const started = this.#started;
    const stride = frames * this.#size.frameSize;
    if (started === 0 || !Number.isInteger(frames) || frames < 1 || frames > this.#size.frames) {
      throw new RangeError(
        `Cannot advance by ${frames} frames: a rollout must be started, and this one gives 1 to ${this.#size.frames} ` +
          "at a time. Call start first, or open a larger rollout",
      );
    }
    this.#fill(
      executable,
      (member, index) => index < started ? this.#output + (member * started + index) * stride : this.#spare,
    );
    const output = executable.view(this.#output, this.#size.members * started * stride);
    this.#aimed = { frames, output };
    return output;
  }
}
