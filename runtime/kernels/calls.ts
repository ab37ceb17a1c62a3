import { ARGUMENTS } from "./builder.ts";

// Kernels never call each other. What runs when is a list of calls in memory, which a small interpreter walks.
//
// A call is a row of 32-bit words: the kernel's number, a mask, and the arguments. Kernel number 0 is `repeat`, which
// runs another list several times, and adds a stride to a running offset each time. The interpreter adds that offset
// to each argument whose bit is set in the mask. So one list can serve many frames, or many blocks of cases.

export const CALL_WORDS = 2 + ARGUMENTS;

export const REPEAT = 0;
/** In place of a kernel: `Program.together`, which the executable runs and the interpreter never sees. */
export const TOGETHER = -1;

export type Call = readonly number[];

/** An address, plus the running offset of the `repeat` around the call. */
export interface Moving {
  moving: number;
}

export type Argument = number | Moving;

/**
 * A kernel's arguments, by name. An `address` is a place in the program's memory, and may move with a `repeat`.
 * An `integer` is a count or an offset.
 */
export type Signature = Record<string, "address" | "integer">;

export type ArgumentsOf<S extends Signature> = {
  [Name in keyof S]: S[Name] extends "address" ? Argument : number;
};

/** Calling a kernel runs nothing. It gives a `Call`, for a list that an executable runs later. */
export type Kernel<S extends Signature> = (args: ArgumentsOf<S>) => Call;

/** Calls that are stored in a program's memory. */
export interface CallList {
  address: number;
  length: number;
}

export function moving(address: number): Moving {
  return { moving: address };
}

export function callOf(kernel: number, args: Argument[]): Call {
  const call = Array<number>(CALL_WORDS).fill(0);
  call[0] = kernel;
  args.forEach((argument, i) => {
    call[2 + i] = typeof argument === "number" ? argument : argument.moving;
    if (typeof argument !== "number") call[1] |= 1 << i;
  });
  return call;
}

/** Runs a list `count` times. The running offset is moved by `first`, and then by `stride` each time. */
export function repeat(list: CallList, count = 1, first = 0, stride = 0): Call {
  // This is written out, and not left to `callOf`, because rollouts make it for every `advance`.
  const firstMoves = 1 << 2;
  return [REPEAT, firstMoves, list.address, list.length, first, count, stride, 0];
}

/** The address `count` numbers further on. It moves if the first one does. */
export function shifted(address: Argument, count: number): Argument {
  return typeof address === "number" ? address + count : moving(address.moving + count);
}
