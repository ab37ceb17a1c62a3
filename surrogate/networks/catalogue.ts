// A network is asked for by a text, `NAME[:SIZE=N,...]`, such as `denseed` or `denseed:width=48,layers=2`.
import { InputError } from "../../runtime/support/errors.ts";
import type { System } from "../../systems/system.ts";
import { DENSEED } from "./denseed.ts";
import { FNO } from "./fno.ts";
import { MLP } from "./mlp.ts";
import { type Network, parameterCount } from "./network.ts";
import type { NetworkKind, Sizes } from "./network_kind.ts";
import { withResampling } from "./resampled.ts";
import { RESNET } from "./resnet.ts";
import { UNET } from "./unet.ts";

export const NETWORKS = {
  denseed: withResampling(DENSEED),
  resnet: withResampling(RESNET),
  unet: withResampling(UNET),
  fno: withResampling(FNO),
  mlp: MLP,
} satisfies Record<string, NetworkKind>;

export type NetworkName = keyof typeof NETWORKS;

export const NETWORK_NAMES = Object.keys(NETWORKS) as NetworkName[];
export const DEFAULT_NETWORK: NetworkName = "denseed";

export interface NetworkChoice {
  name: NetworkName;
  /** Only those that the text gives, in the order in which the kind lists them. */
  sizes: Sizes;
}

/** It throws an `InputError` for an unknown name, and for a size that is unknown, repeated or out of range. */
export function parseNetwork(text: string): NetworkChoice {
  const refuse = (why: string): never => {
    throw new InputError(`Cannot use the network ${JSON.stringify(text)}: ${why}`);
  };
  const [givenName, settings] = splitAtFirst(text, ":");
  const name = NETWORK_NAMES.find((known) => known === givenName) ??
    refuse(
      `none is called ${JSON.stringify(givenName)}. Choose from ${NETWORK_NAMES.join(", ")}, ` +
        "and put any sizes after a colon, as NAME:SIZE=N,SIZE=N",
    );
  const rules = new Map(Object.entries((NETWORKS[name] as NetworkKind).sizes));
  const given = new Map<string, number>();
  for (const setting of settings?.split(",") ?? []) {
    const [size, digits = ""] = splitAtFirst(setting, "=");
    const { min, max } = rules.get(size) ?? refuse(
      `${name} has no size ${JSON.stringify(size)}. Write SIZE=N, with one of ` +
        [...rules].map(([known, { meaning }]) => `${known} (${meaning})`).join(", "),
    );
    if (given.has(size)) refuse(`it sets ${size} twice. Drop one`);
    const value = /^\d+$/.test(digits) ? Number(digits) : NaN;
    if (!(value >= min && value <= max)) {
      refuse(`its ${size} is ${JSON.stringify(digits)}. Give a whole number from ${min} to ${max}`);
    }
    given.set(size, value);
  }
  const inOrder = [...rules.keys()].filter((size) => given.has(size));
  return { name, sizes: Object.fromEntries(inOrder.map((size) => [size, given.get(size)])) };
}

/** The one spelling of a network's text, so that two texts which set the same sizes are equal. */
export function canonicalNetwork(text: string): string {
  const { name, sizes } = parseNetwork(text);
  const settings = settingsOf(sizes);
  return settings.length > 0 ? `${name}:${settings.join(",")}` : name;
}

/** For file names, such as `denseed-width48-layers2`. */
export function networkSlug(text: string): string {
  const { name, sizes } = parseNetwork(text);
  return [name, ...settingsOf(sizes, "")].join("-");
}

/** What reports call the network and its ensemble, such as `AR-DenseED (width 48, layers 2)`. */
export function networkLabels(text: string): Pick<NetworkKind, "label" | "ensembleLabel"> {
  const { name, sizes } = parseNetwork(text);
  const settings = settingsOf(sizes, " ");
  const suffix = settings.length > 0 ? ` (${settings.join(", ")})` : "";
  return { label: NETWORKS[name].label + suffix, ensembleLabel: NETWORKS[name].ensembleLabel + suffix };
}

/** Each weight has index tables in JavaScript's heap, and a full heap ends the process with no message of ours. */
const MOST_PARAMETERS = 20e6;

export function buildNetwork(system: System, text: string = DEFAULT_NETWORK): Network {
  const { name, sizes } = parseNetwork(text);
  const network = NETWORKS[name].build(system, sizes);
  const parameters = parameterCount(network);
  if (parameters <= MOST_PARAMETERS) return network;
  throw new InputError(
    `Cannot build ${canonicalNetwork(text)} for ${system.name}: it has ${
      Math.ceil(parameters / 1e6)
    } million ` +
      `parameters, and the most is ${MOST_PARAMETERS / 1e6} million. Use smaller sizes`,
  );
}

function settingsOf(sizes: Sizes, between = "="): string[] {
  return Object.entries(sizes).map(([size, value]) => `${size}${between}${value}`);
}

function splitAtFirst(text: string, mark: string): [string, string | undefined] {
  const place = text.indexOf(mark);
  return place < 0 ? [text.trim(), undefined] : [text.slice(0, place).trim(), text.slice(place + 1).trim()];
}
