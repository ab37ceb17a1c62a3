import type { System } from "../../systems/system.ts";
import { denseed } from "./denseed.ts";
import type { Network } from "./network.ts";

/** One kind of network that fairstep can train. */
export interface NetworkKind {
  /** What reports call the network, and the mean of its posterior's draws. */
  label: string;
  ensembleLabel: string;
  build(system: System): Network;
}

export const NETWORKS = {
  denseed: { label: "AR-DenseED", ensembleLabel: "BAR-DenseED", build: denseed },
} satisfies Record<string, NetworkKind>;

export type NetworkName = keyof typeof NETWORKS;

export const NETWORK_NAMES = Object.keys(NETWORKS) as NetworkName[];
export const DEFAULT_NETWORK: NetworkName = "denseed";

export function buildNetwork(system: System, name: NetworkName = DEFAULT_NETWORK): Network {
  return NETWORKS[name].build(system);
}
