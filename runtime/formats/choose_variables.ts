import { isAuxiliary } from "./conventions.ts";
import { FEWEST_POINTS } from "./layout.ts";
import { LIMITS } from "./limits.ts";
import type { Inquiry } from "./read_options.ts";
import { readWhole } from "./stored_array.ts";
import { quoted, shapeText, Unreadable } from "./unreadable.ts";
import { leafOf, rankOf, type Variable } from "./variable.ts";

/** The array that holds the data, or one array for each field. */
export async function chooseVariables(all: Variable[], inquiry: Inquiry): Promise<Variable[]> {
  if (!all.length) throw new Unreadable("it holds no array of numbers. Save one, outside any cell or object");
  if (all[0].name === "") return [all[0]];
  if (inquiry.options.variable !== undefined) return named(inquiry.options.variable, all, inquiry);

  const { dims, fields } = inquiry.expected;
  const rank = dims + (inquiry.holds === "trajectories" ? 1 : 0);
  const large = all.filter((one) => rankOf(one) >= rank && Math.max(...one.shape) >= FEWEST_POINTS);
  let candidates = large.some((one) => !isAuxiliary(one)) ? large.filter((one) => !isAuxiliary(one)) : large;
  if (candidates.length > 1) {
    const kept = [];
    for (const one of candidates) if (!await isCoordinate(one)) kept.push(one);
    candidates = kept;
  }
  const perField = fields.flatMap((field) => candidates.filter((one) => leafOf(one) === field));
  const chosen = fields.length > 1 && perField.length === fields.length && candidates.length === fields.length
    ? sameShape(perField, inquiry)
    : candidates.length === 1
    ? candidates
    : all.length === 1 && !isAuxiliary(all[0]) && all;
  if (!chosen) {
    const cause = candidates.length
      ? `${candidates.length} arrays could be the ${inquiry.holds}: ${listed(candidates)}`
      : `no array looks like ${inquiry.holds}: it has ${listed(all)}`;
    throw new Unreadable(`${cause}. Name one with ${inquiry.flag("variable")}`);
  }
  if (all.length > 1) {
    inquiry.notes.push(`the data are in ${chosen.map(({ name }) => quoted(name)).join(" and ")}`);
  }
  return chosen;
}

function named(text: string, all: Variable[], inquiry: Inquiry): Variable[] {
  const names = all.some(({ name }) => name === text) ? [text] : text.split(",");
  const chosen = names.map((typed) => {
    const found = all.find(({ name }) => name === typed.trim().replace(/^\//, ""));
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
  if (fields.every(({ shape }) => shape.join() === fields[0].shape.join())) return fields;
  throw new Unreadable(`its fields differ in shape: ${listed(fields)}. Check ${inquiry.flag("variable")}`);
}

/** A vector that only rises is no periodic state, whatever its name. */
async function isCoordinate(variable: Variable): Promise<boolean> {
  if (rankOf(variable) > 1 || Math.max(...variable.shape) > LIMITS.stateValues) return false;
  const { data } = readWhole(await variable.open());
  return data.every((value, i) => i === 0 || value > data[i - 1]);
}

function listed(variables: Variable[]): string {
  const shown = variables.slice(0, 8).map(({ name, shape }) => `${quoted(name)} ${shapeText(shape)}`);
  return shown.join(", ") + (variables.length > 8 ? ` and ${variables.length - 8} more` : "");
}
