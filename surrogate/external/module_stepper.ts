import { pathToFileURL } from "node:url";
import { messageOf } from "../../runtime/support/errors.ts";
import { stateShape, stateSize, type System } from "../../systems/system.ts";
import type { Stepper } from "./stepper.ts";
import { unusableModel } from "./unusable_model.ts";

const LONGEST_HISTORY = 1000;

/** Runs a user's module, whose default export is `(system: System) => Stepper`, and checks what it gives. */
export async function openModuleStepper(path: string, system: System): Promise<Stepper> {
  const refuse = (rest: string) => unusableModel(path, rest);
  const theirs = async <T>(what: string, work: () => T | Promise<T>): Promise<T> => {
    try {
      return await work();
    } catch (error) {
      const [cause] = messageOf(error).split("\n");
      throw Object.assign(refuse(`${what} failed with "${cause}". Mend the module`), { cause: error });
    }
  };

  const module: { default?: (system: System) => Stepper | undefined | Promise<Stepper> } = await theirs(
    "loading it",
    () => import(pathToFileURL(path).href),
  );
  const stepper = typeof module.default === "function" &&
    await theirs("its default export", () => module.default!(system));
  if (!stepper || typeof stepper.step !== "function") {
    throw refuse(
      "it gives no step function. Write: export default (system) => ({ step(windows, cases) { … } })",
    );
  }
  const { history = 1, precision = "float64" } = stepper;
  if (!Number.isInteger(history) || history < 1 || history > LONGEST_HISTORY) {
    throw refuse(`its history is ${history}. Give a whole number from 1 to ${LONGEST_HISTORY}`);
  }
  if (precision !== "float32" && precision !== "float64") {
    throw refuse(`its precision is ${JSON.stringify(precision)}. Give "float32" or "float64"`);
  }
  return {
    history,
    precision,
    async step(windows, cases) {
      const next = await theirs("its step", () => stepper.step(windows, cases));
      if (next?.length === cases * stateSize(system) && typeof next[0] === "number") return next;
      const found = typeof next?.[0] === "number" ? `${next.length} numbers` : "no flat array of numbers";
      throw refuse(
        `its step gave ${found}. Return [${[cases, ...stateShape(system)].join(", ")}] as one flat array`,
      );
    },
    close: () => stepper.close?.(),
  };
}
