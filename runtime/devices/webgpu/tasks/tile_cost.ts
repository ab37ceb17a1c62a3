// A kernel's tile is the block of results that one thread or one work group computes. Large tiles load each number
// fewer times, and small ones keep more of a card busy. Kernels list the tiles that fit, and take the cheapest.
import type { Device } from "../../device.ts";

/** Rough figures for a kind of device. They only steer the choice of kernels and tiles, which changes no more than the last bits. */
export interface DeviceCosts {
  /** The work groups that it takes to keep the device busy. */
  groupsAtOnce: number;
  /** The time of a load or a store, in multiply-adds. */
  load: number;
  /** The most sums that a thread should keep in its registers. */
  mostSums: number;
  /** Whether convolutions read mirrors (mirrors.ts), and not shared memory. */
  readsMirrors: boolean;
}

export const CARD_COSTS: DeviceCosts = { groupsAtOnce: 256, load: 8, mostSums: 32, readsMirrors: false };
/** A software GPU loads for one thread at a time, and multiplies for eight. */
export const SOFTWARE_COSTS: DeviceCosts = { groupsAtOnce: 2, load: 60, mostSums: 64, readsMirrors: true };

export function costsOf({ software }: Device): DeviceCosts {
  return software ? SOFTWARE_COSTS : CARD_COSTS;
}

/** What one thread of a kernel does, and how many work groups there are. */
export interface TileWork {
  groups: number;
  loads: number;
  products: number;
}

export function cheapest<Tile>(tiles: Tile[], workOf: (tile: Tile) => TileWork, costs: DeviceCosts): Tile {
  const times = tiles.map(workOf).map(({ groups, loads, products }) =>
    Math.max(groups, costs.groupsAtOnce) * (costs.load * loads + products)
  );
  return tiles[times.indexOf(Math.min(...times))];
}

/** The size of the fewest equal pieces, of at most `most`, that cover `count`. */
export function evenPiece(count: number, most: number): number {
  return Math.ceil(count / Math.ceil(count / most));
}

/** The component of a four-number vector that holds number `index` of a list of vectors named `name`. */
export function component(name: string, index: number): string {
  return `${name}${Math.floor(index / 4)}.${"xyzw"[index % 4]}`;
}
