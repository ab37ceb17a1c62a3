import { WINDOW } from "../operations/operation.ts";
import type { Network } from "./network.ts";

/**
 * How a network's output becomes the next state: as it is, or as u⁰ + scale · output, where a `centred` output
 * first has each field's mean taken away. The recipe chooses it, so one network can be trained with either.
 */
export type Head = { kind: "state" } | { kind: "increment"; scale: number; centred: boolean };

/** The head that a recipe asks for, unless the network gives the state itself. */
export function headFor(network: Network, wanted: Head): Head {
  return network.givesState ? { kind: "state" } : wanted;
}

/** The whole step from a window to the next state, which is what an engine runs. */
export function withHead(network: Network, head: Head): Network {
  if (head.kind === "state") return network;
  const { nodes } = network;
  const { scale, centred } = head;
  const inputs = [nodes.at(-1)!.name, WINDOW];
  // The brackets keep this name apart from any that a stored node can have.
  return { ...network, nodes: [...nodes, { op: "increment", name: "(head)", inputs, scale, centred }] };
}
