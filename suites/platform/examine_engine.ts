import type { Device } from "../../runtime/devices/device.ts";
import { faultOfCard, nvidiaCard } from "../../runtime/devices/nvidia_card.ts";
import { installedBuild } from "../../runtime/devices/tensorflow_binding.ts";
import { maxAbs } from "../../runtime/support/arrays.ts";
import { InputError, messageOf } from "../../runtime/support/errors.ts";
import { chooseEngine } from "./choose_engine.ts";
import { KNOWN_ANSWER_TOLERANCE, knownAnswerErrors } from "./known_answers.ts";
import type { EngineName } from "./platform.ts";

export interface Examination {
  engine: EngineName;
  /** A `missing` engine is not installed. A `broken` one is, but fails or gives a wrong answer. */
  status: "ok" | "missing" | "broken";
  device?: Device;
  /** The largest error on the known answers. */
  error?: number;
  /** What is wrong or could be better, and what to do about it. */
  advice?: string;
}

export async function examineEngine(engine: EngineName, threads?: number): Promise<Examination> {
  let device: Device | undefined;
  try {
    const platform = await chooseEngine(engine, { threads });
    device = platform.device;
    const errors = await knownAnswerErrors(platform);
    const error = maxAbs(Object.values(errors));
    if (error <= KNOWN_ANSWER_TOLERANCE) {
      return { engine, status: "ok", device, error, advice: adviceOn(engine, device) };
    }
    const figures = Object.entries(errors).map(([part, size]) => `${part} ${size.toPrecision(2)}`).join(", ");
    const advice =
      `Its answers are wrong (errors: ${figures}). Update the driver or the compiler, or use another engine`;
    return { engine, status: "broken", device, error, advice };
  } catch (error) {
    const status = !device && error instanceof InputError ? "missing" : "broken";
    const cause = engine === "tensorflow" ? faultOfCard(nvidiaCard()) : undefined;
    const advice = cause ? `${cause}. Use --engine webgpu (${messageOf(error)})` : messageOf(error);
    return { engine, status, device, advice };
  }
}

function adviceOn(engine: EngineName, device: Device): string | undefined {
  if (device.software) {
    return "This adapter runs on the CPU, so auto never takes it. A real GPU needs its maker's driver";
  }
  if (engine !== "tensorflow" || device.kind === "GPU") return undefined;
  return installedBuild() === "cuda"
    ? "CUDA is installed but sees no card. Check that nvidia-smi lists one, with a driver for CUDA 12"
    : 'This is the CPU build. For an NVIDIA card, run "fairstep setup-tensorflow --cuda"';
}
