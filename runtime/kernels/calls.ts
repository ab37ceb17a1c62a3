import { ARGUMENTS } from "./builder.ts";

// Kernels are leaves. What runs when is a list of calls in memory, which one small interpreter in each
// target walks. A call is 32-bit words: the kernel's number, a bit for each argument that moves with the
// running offset, and the arguments. Number 0 repeats another list, moving the offset each time.

export const CALL_WORDS = 2 + ARGUMENTS;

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
export interface Kernel<S extends Signature = Signature> {
  (args: ArgumentsOf<S>): Call;
  /** @deprecated Name the arguments. */
  (...args: Argument[]): Call;
}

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

/** Runs a plan `count` times. The running offset is moved by `first`, and then by `stride` each time. */
export function repeat(plan: CallList, count = 1, first = 0, stride = 0): Call {
  return [0, 4, plan.address, plan.length, first, count, stride, 0];
}

/** The address `count` numbers further on. It moves if the first one does. */
export function shifted(address: Argument, count: number): Argument {
  return typeof address === "number" ? address + count : moving(address.moving + count);
}
