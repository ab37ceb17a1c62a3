import type { TreeCopy } from "./tree_copy.ts";

/** How one kind of trial came out. */
export interface Tally {
  what: string;
  count: number;
  of: number;
  met: boolean;
}

/** `study` is the flags that choose what is run. */
export type Trial = (tree: TreeCopy, study: string[]) => AsyncGenerator<Tally>;

export function textOf(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes).trim();
}
