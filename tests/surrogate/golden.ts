import { builtInSystem } from "../../systems/catalogue.ts";
import { projectPath } from "../needs.ts";
import { readNpz } from "../read_arrays.ts";

/** A system's golden network answers, with every array as float32. */
export async function goldenNetwork(name) {
  const stored = await readNpz(projectPath(`tests/golden/${name}-network.npz`));
  const arrays = Object.fromEntries(
    Object.entries(stored).map(([key, { data }]) => [key, Float32Array.from(data)]),
  );
  const under = (prefix) =>
    Object.fromEntries(
      Object.entries(arrays).filter(([key]) => key.startsWith(prefix)).map((
        [key, data],
      ) => [key.slice(prefix.length), data]),
    );
  return {
    system: builtInSystem(name),
    arrays,
    weights: { ...under("weight."), log_beta: arrays.log_beta },
    gradients: under("grad."),
    after: under("after."),
  };
}
