// What a network is called in results and histories. Release 0.1.0 knew only DenseED, which keeps the plain names.
import { DEFAULT_NETWORK, networkLabels } from "../../surrogate/networks/catalogue.ts";
import type { ContenderResult } from "../results/results.ts";

type Identity = Pick<ContenderResult, "id" | "role" | "label">;

/** `training` for DenseED, and for example `training:unet` for another network. */
export function qualified(word: string, network: string): string {
  return network === DEFAULT_NETWORK ? word : `${word}:${network}`;
}

/** The network itself, and the mean of its posterior's draws. */
export function identitiesOf(name: string): { network: Identity; ensemble: Identity } {
  const { label, ensembleLabel } = networkLabels(name);
  return {
    network: { id: qualified("network", name), role: "network", label },
    ensemble: { id: qualified("ensemble", name), role: "ensemble", label: ensembleLabel },
  };
}
