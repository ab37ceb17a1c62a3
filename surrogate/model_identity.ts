// A model runs only on what it was trained for: the same equation, term by term, on the same grid with the same Δt.
import { product } from "../runtime/support/arrays.ts";
import { InputError } from "../runtime/support/errors.ts";
import { PAPER_SYSTEMS } from "../systems/catalogue.ts";
import {
  changedAuxiliary,
  type EquationRecord,
  equationRecordOf,
  formulaOf,
  haveSameTerms,
} from "../systems/equation_identity.ts";
import { gridShape, lengthYOf } from "../systems/grid.ts";
import { flagFor } from "../systems/parameters.ts";
import { type Parameters, parametersOf, type System } from "../systems/system.ts";
import { type Model, networkOf } from "./model.ts";
import { tensorsOf, type Weights } from "./networks/network.ts";

/** The first parameter that a model was trained with another value of. One that it never knew shows in the terms. */
export function parameterMismatch(
  trainedFor: Parameters,
  system: System,
): { name: string; trained: number; wanted: number } | undefined {
  const alongBothAxes = (given: Parameters): Record<string, number | undefined> => (
    { ...given, lengthY: lengthYOf(given), pointsY: given.pointsY ?? given.points }
  );
  const trained = alongBothAxes(trainedFor);
  return Object.entries(alongBothAxes(parametersOf(system)))
    .filter(([name]) => name in trained || !(name in system.constants))
    .map(([name, wanted]) => ({ name, trained: trained[name] ?? NaN, wanted: wanted! }))
    .find(({ trained, wanted }) => !(Math.abs(trained - wanted) <= 1e-6 * Math.abs(wanted)));
}

/** Why a model that was trained on these terms cannot run on the system, if it cannot. */
export function equationMismatch(trainedOn: EquationRecord | undefined, system: System): string | undefined {
  if (!trainedOn) return undefined;
  const now = equationRecordOf(system);
  const remedy = "Restore the equation, or train the model again";
  if (!haveSameTerms(trainedOn.terms, now.terms)) {
    const [trained, wanted] = [trainedOn, now].map(({ terms, auxiliary }) =>
      formulaOf(terms, [...system.fields, ...auxiliary.map(({ name }) => name)])
    );
    return `it was trained on other terms, ${trained}, and the equation is now ${wanted}. ${remedy}`;
  }
  const changed = changedAuxiliary(trainedOn, now);
  return changed &&
    `the equation's ${JSON.stringify(changed)} is not the function that it was trained with. ${remedy}`;
}

/** What to tell the user of a model whose equation cannot be checked. A built-in system's name is check enough. */
export function uncheckedEquationWarning(
  { equation }: Pick<Model, "equation">,
  system: System,
): string | undefined {
  if (equation || PAPER_SYSTEMS.includes(system.name)) return undefined;
  return `This model does not record its equation's terms, so only the name ${system.name} was checked. ` +
    "If the equation has changed since, train it again";
}

/** Refuses a model that was made for another system, other parameters or other terms, or that lacks a tensor. */
export function checkModelFits(model: Model, system: System): void {
  const elsewhere = model.system === system.name ? "" : ` on ${system.name}`;
  const refuse = (why: string): never => {
    throw new InputError(`Cannot run the ${model.system} model${elsewhere}: ${why}`);
  };
  if (model.system !== system.name) {
    refuse(`it was trained for another system. Name ${model.system}, or train one for ${system.name}`);
  }
  const parameterFault = parameterMismatch(model.parameters, system);
  if (parameterFault) {
    const { name, trained, wanted } = parameterFault;
    refuse(`it needs ${name} ${trained}, found ${wanted}. Train one with ${flagFor(name, wanted)}`);
  }
  const mismatch = equationMismatch(model.equation, system);
  if (mismatch) refuse(mismatch);

  const network = networkOf(model, system);
  if (
    gridShape(network).join() !== gridShape(system).join() ||
    network.fields !== system.fields.length
  ) {
    refuse("its network was built for other fields or another grid. Train the model again");
  }
  const { weights, posterior } = model;
  for (const { name, shape, learnable } of tensorsOf(network)) {
    const needed: [Weights, number][] = [[weights, 1]];
    if (posterior && learnable) {
      needed.push([posterior.mean, 1], [posterior.variance, 1], [posterior.deviation, posterior.rank]);
    }
    if (needed.some(([arrays, copies]) => arrays[name]?.length !== copies * product(shape))) {
      refuse(`its tensor "${name}" is missing or is not ${shape.join(" × ")}. Train the model again`);
    }
  }
}
