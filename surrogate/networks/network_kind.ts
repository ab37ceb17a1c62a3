import type { System } from "../../systems/system.ts";
import type { DataSchedule } from "../training/data_recipe.ts";
import type { Network } from "./network.ts";

/** A whole number that `NAME:SIZE=N` can set. */
export interface SizeRule {
  /** What it counts, for help and errors. */
  meaning: string;
  min: number;
  max: number;
}

/** The sizes that were asked for. A network has its own default for each of the others. */
export type Sizes<Name extends string = string> = Partial<Record<Name, number>>;

/** One kind of network that fairstep can train. */
export interface NetworkKind<SizeName extends string = string> {
  /** What reports call the network, and the mean of its posterior's draws. */
  label: string;
  ensembleLabel: string;
  sizes: Record<SizeName, SizeRule>;
  build(system: System, sizes: Sizes<SizeName>): Network;
  /** What this kind changes in the default recipe for training on data. */
  onData?(system: System, network: Network): Partial<DataSchedule>;
}

export const HISTORY: SizeRule = { meaning: "states in the input window", min: 1, max: 16 };
