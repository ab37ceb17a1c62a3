import { FEWEST_POINTS } from "../layout.ts";
import { LIMITS } from "../limits.ts";
import type { Inquiry } from "../read_options.ts";
import { readWhole } from "../stored_array.ts";
import { quoted, shapeText, Unreadable } from "../unreadable.ts";
import { leafOf, rankOf, type Variable } from "../variable.ts";
import type { Convention } from "./conventions.ts";
import { prefer } from "./guess_axes.ts";
import { matchAxes } from "./named_axes.ts";
import { constantNamed, findFields, isAuxiliary, isByProduct, roleNamed } from "./names.ts";

/** The array that holds the data, or one array for each field. */
export async function chooseVariables(
  all: Variable[],
  convention: Convention | undefined,
  inquiry: Inquiry,
): Promise<Variable[]> {
  if (!all.length) throw new Unreadable("it holds no array of numbers. Save one, outside any cell or object");
  if (all[0].name === "") return [all[0]];
  if (inquiry.options.variable !== undefined) return named(inquiry.options.variable, all, inquiry);

  const candidates = await possibleData(all, convention, inquiry);
  const chosen = chooseAmong(candidates, convention, inquiry.expected.fields) ??
    inputOrTarget(candidates, inquiry) ??
    (all.length === 1 && !isAuxiliary(all[0]) ? all : undefined);
  if (!chosen) {
    const cause = candidates.length
      ? `${candidates.length} arrays could be the ${inquiry.holds}: ${listed(candidates)}`
      : `no array looks like ${inquiry.holds}: it has ${listed(all)}`;
    throw new Unreadable(`${cause}. Name one with ${inquiry.flag("variable")}`);
  }
  if (all.length > 1) {
    inquiry.notes.push(`the data are in ${chosen.map(({ name }) => quoted(name)).join(" and ")}`);
  }
  return sameShape(chosen, inquiry);
}

/** The arrays that are large enough, and are no coordinates or parameters. */
async function possibleData(
  all: Variable[],
  convention: Convention | undefined,
  inquiry: Inquiry,
): Promise<Variable[]> {
  const rank = inquiry.expected.dims + (inquiry.holds === "trajectories" ? 1 : 0);
  const scales = new Set(all.flatMap(({ dimensions = [] }) => dimensions.map((one) => one.coordinates)));
  let candidates = all.filter((one) => rankOf(one) >= rank && Math.max(...one.shape) >= FEWEST_POINTS);
  candidates = prefer(candidates, (one) => convention?.isData?.(one) ?? true);
  candidates = prefer(candidates, (one) => !isAuxiliary(one) && !scales.has(one.name));
  const constants = Object.keys(inquiry.expected.constants ?? {});
  candidates = prefer(candidates, (one) => rankOf(one) > 1 || !constantNamed(leafOf(one), constants));
  // Such as an energy over cases and time, or the bounds of a time axis.
  candidates = prefer(
    candidates,
    ({ shape, dimensions }) =>
      shape.some((size, axis) => size >= FEWEST_POINTS && !roleNamed(dimensions?.[axis].name ?? "")),
  );
  if (candidates.length === 1) return candidates;
  const kept = [];
  for (const one of candidates) if (!await onlyRises(one)) kept.push(one);
  return kept;
}

/**
 * Other arrays may be passed over only if they are known to be other quantities: beside `u`, an array such as
 * `u_pred` may well be the one that is meant.
 */
function chooseAmong(
  candidates: Variable[],
  convention: Convention | undefined,
  fields: string[],
): Variable[] | undefined {
  if (candidates.length === 1) return candidates;
  const isKnown = (one: Variable) => convention?.isData?.(one) || isByProduct(leafOf(one), fields);
  const byName = findFields(candidates.map(leafOf), fields)?.map((index) => candidates[index]);
  const velocity = candidates.filter((one) => /^(u|velocity)$/.test(leafOf(one)) && fields[0] === "u");
  const chosen = byName ?? (velocity.length === 1 ? velocity : undefined);
  return chosen && candidates.every((one) => chosen.includes(one) || isKnown(one)) ? chosen : undefined;
}

/** A data set for training pairs a model's input with its target, as `x` and `y` in neuraloperator. */
function inputOrTarget(candidates: Variable[], { holds }: Inquiry): Variable[] | undefined {
  const [inputs, targets] = [/^(x|inputs?|initial)$/, /^(y|targets?)$/]
    .map((name) => candidates.filter((one) => name.test(leafOf(one))));
  if (candidates.length !== 2 || inputs.length !== 1 || targets.length !== 1) return undefined;
  return holds === "states" ? inputs : targets;
}

function named(text: string, all: Variable[], inquiry: Inquiry): Variable[] {
  const names = all.some(({ name }) => name === text) ? [text] : text.split(",");
  const chosen = names.map((typed) => {
    const wanted = typed.trim().replace(/^\//, "");
    const byLeaf = all.filter((one) => leafOf(one) === wanted);
    const found = all.find(({ name }) => name === wanted) ?? (byLeaf.length === 1 ? byLeaf[0] : undefined);
    if (found) return found;
    throw new Unreadable(
      `it has no array ${quoted(typed)}, only ${listed(all)}. Give ${inquiry.flag("variable")} one of those`,
    );
  });
  const { fields } = inquiry.expected;
  if (chosen.length === 1 || chosen.length === fields.length) return sameShape(chosen, inquiry);
  throw new Unreadable(
    `${inquiry.flag("variable")} names ${chosen.length} arrays. ` +
      `Name one, or one for each of ${fields.join(", ")}`,
  );
}

function sameShape(fields: Variable[], inquiry: Inquiry): Variable[] {
  const [first] = fields;
  const inFirstOrder = (field: Variable) => matchAxes(first, field).map((axis) => field.shape[axis]);
  if (fields.every((field) => inFirstOrder(field).join() === first.shape.join())) return fields;
  throw new Unreadable(`its fields differ in shape: ${listed(fields)}. Check ${inquiry.flag("variable")}`);
}

/** A vector that only rises is no periodic state, whatever its name. */
async function onlyRises(variable: Variable): Promise<boolean> {
  if (rankOf(variable) > 1 || Math.max(...variable.shape) > LIMITS.stateValues) return false;
  const { data } = readWhole(await variable.open());
  return data.every((value, i) => i === 0 || value > data[i - 1]);
}

function listed(variables: Variable[]): string {
  const shown = variables.slice(0, 8).map(({ name, shape }) => `${quoted(name)} ${shapeText(shape)}`);
  return shown.join(", ") + (variables.length > 8 ? ` and ${variables.length - 8} more` : "");
}
