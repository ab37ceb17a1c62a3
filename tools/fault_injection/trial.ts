import type { TreeCopy } from "./tree_copy.ts";

/** How one kind of trial came out. */
export interface Tally {
  what: string;
  count: number;
  of: number;
  met: boolean;
}

export interface TrialPlan {
  /** The flags that choose what is run. */
  study: string[];
  /** How many unchanged runs are judged, and how many with each slowdown. */
  runs: number;
  slowed: number;
}

export type Trial = (tree: TreeCopy, plan: TrialPlan) => AsyncGenerator<Tally>;

export function textOf(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes).trim();
}
