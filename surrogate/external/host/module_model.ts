import { pathToFileURL } from "node:url";
import type { FloatArray } from "../../../runtime/support/arrays.ts";
import { Misfit } from "../model_error.ts";
import { optionNamed } from "../model_options.ts";
import type { Stepper } from "../stepper.ts";
import { CPU, type HostedModel } from "./hosted_model.ts";

/** A user's module, whose default export is `(system: System) => Stepper`. It is called for each rollout. */
export async function loadModule(path: string, system: object): Promise<HostedModel> {
  const module: { default?: unknown } = await import(pathToFileURL(path).href);
  const makeStepper = async (): Promise<Stepper> => {
    const stepper = typeof module.default === "function" && await module.default(system);
    if (typeof stepper?.step === "function") return stepper;
    throw new Misfit(
      "it gives no step function. Write: export default (system) => ({ step(windows, cases) { … } })",
    );
  };

  let unused: Stepper | undefined = await makeStepper();
  const { history, precision, fairstep = {} } = unused;
  const options = Object.entries(fairstep).map(([key, value]) => [key, String(value)]);
  // A stepper may have members such as `mean` for its own use, so only its `fairstep` member holds options.
  const lookalikes = Object.keys(unused).filter((key) =>
    optionNamed(key) && key !== "history" && key !== "precision"
  );
  return {
    description: {
      stated: { history, precision, ...Object.fromEntries(options) },
      remarks: lookalikes.map((key) =>
        `Its member ${key} is not read as an option. Options go in its member fairstep`
      ),
    },
    runtime: { framework: "Deno", version: Deno.version.deno, device: CPU },
    async open(plan) {
      const stepper = unused ?? await makeStepper();
      unused = undefined;
      const typed = (values: FloatArray) => new Float16Array(values) as unknown as FloatArray;
      return {
        fixedCases: plan.hasCaseAxis ? undefined : 1,
        call: plan.precision === "float16"
          ? (input, cases, grid) => stepper.step(typed(input), cases, grid && typed(grid))
          : (input, cases, grid) => stepper.step(input, cases, grid),
        close: () => stepper.close?.(),
      };
    },
  };
}
