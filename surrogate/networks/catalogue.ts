/** One kind of network that fairstep can train. */
export interface NetworkKind {
  /** What reports call the network, and the mean of its posterior's draws. */
  label: string;
  ensembleLabel: string;
}

export const NETWORKS = {
  denseed: { label: "AR-DenseED", ensembleLabel: "BAR-DenseED" },
} satisfies Record<string, NetworkKind>;

export type NetworkName = keyof typeof NETWORKS;

export const NETWORK_NAMES = Object.keys(NETWORKS) as NetworkName[];
export const DEFAULT_NETWORK: NetworkName = "denseed";
