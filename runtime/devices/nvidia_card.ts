import { spawnSync } from "node:child_process";
import { InputError } from "../support/errors.ts";
import { TENSORFLOW_VERSION } from "./tensorflow_binding.ts";

export interface NvidiaCard {
  name: string;
  /** NVIDIA's compute capability, such as 8.6. An old driver does not tell it. */
  capability?: number;
}

/** The RTX 50 series, and the workstation cards with the same chips. */
const FIRST_FAILING_CAPABILITY = 12;

/** The card that the tensorflow engine would use, if the driver lists one. */
export function nvidiaCard(): NvidiaCard | undefined {
  const [id] = (Deno.env.get("CUDA_VISIBLE_DEVICES") ?? "0").split(",");
  const ask = (property: string) => {
    const query = [`--query-gpu=${property}`, "--format=csv,noheader", `--id=${id}`];
    const { status, stdout } = spawnSync("nvidia-smi", query, { encoding: "utf8", timeout: 20_000 });
    return status === 0 ? stdout.trim() : "";
  };
  const name = ask("name");
  return name ? { name, capability: Number(ask("compute_cap")) || undefined } : undefined;
}

/** Why TensorFlow is not expected to run on a card, if it is not. */
export function faultOfCard(card: NvidiaCard | undefined): string | undefined {
  if (!card) return undefined;
  // The RTX 5000 and RTX 5880 are older workstation cards, and work.
  const fails = card.capability
    ? card.capability >= FIRST_FAILING_CAPABILITY
    : /RTX 50[5-9]0/.test(card.name);
  return fails
    ? `TensorFlow ${TENSORFLOW_VERSION} is reported to fail on cards like this ${card.name}, with CUDA_ERROR_INVALID_PTX`
    : undefined;
}

/** Stops a 6 GB install that would not run. No card is no reason to stop: a cluster's login node has none. */
export function checkCard(warn: (line: string) => void): void {
  const card = nvidiaCard();
  const fault = faultOfCard(card);
  if (fault) {
    throw new InputError(
      `Cannot set up TensorFlow: ${fault}. Use --engine webgpu, which needs no set-up, or add --any-card to try`,
    );
  }
  if (!card) {
    warn(
      "nvidia-smi lists no card here, so none was checked. TensorFlow is reported to fail on RTX 50 cards, " +
        "which should use --engine webgpu",
    );
  }
}
