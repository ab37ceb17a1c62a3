// The weakest evidence about axes: their sizes, their values, and the usual order.
import { axesText, cleanRoles, FEWEST_POINTS, type Layout, layoutOf, sameData } from "../layout.ts";
import type { Inquiry } from "../read_options.ts";
import { shownShape, type StoredArray } from "../stored_array.ts";
import { shapeText, Unreadable } from "../unreadable.ts";
import { looksLikeSpace, roughness, typicalStep } from "./axis_values.ts";

export interface Guess {
  layout: Layout;
  /** Whether it is the documented layout. */
  isClean: boolean;
  /** The refusal, if another layout is as likely. */
  doubt?: Unreadable;
  /** What the user should know if the guess is used. */
  note?: string;
}

/** Those that pass, or all if none does. */
export function prefer<T>(items: T[], passes: (item: T) => boolean): T[] {
  const passing = items.filter(passes);
  return passing.length ? passing : items;
}

/** Asks four questions in turn: which axes are space, which is the fields, which is time, and is y before x? */
export function guessAxes(array: StoredArray, candidates: Layout[], fields: number, inquiry: Inquiry): Guess {
  const shape = shownShape(array);
  const { dims, points, pointsY = points, cases, frames } = inquiry.expected;
  const holdsStates = inquiry.holds === "states";
  const clean = cleanLayout(shape, dims, fields, holdsStates);
  const isClean = (layout: Layout) => clean !== undefined && sameData(layout, clean, shape);
  const lastSpace = ({ x, y = x }: Layout) => Math.max(x, y);
  const lacksTime = ({ time }: Layout) => Number(!holdsStates && time === undefined);
  // The usual order comes first, so that a refusal suggests it first.
  let layouts = candidates.toSorted((a, b) =>
    lastSpace(b) - lastSpace(a) || b.x - a.x || lacksTime(a) - lacksTime(b)
  );
  let doubt: Unreadable | undefined;
  let note: string | undefined;

  const keep = (passes: (layout: Layout) => boolean) => layouts = prefer(layouts, passes);
  /** Ends a question. If it still has several answers, there is doubt, and the first is kept. */
  const settle = (question: string, answerOf: (layout: Layout) => unknown) => {
    const choices = [...Map.groupBy(layouts, answerOf).values()].map(([first]) => axesText(first, shape));
    if (choices.length > 1) {
      doubt ??= inquiry.ambiguous(`it is unclear ${question} in ${shapeText(shape)}`, "axes", choices);
    }
    const answer = answerOf(layouts[0]);
    keep((layout) => answerOf(layout) === answer);
  };

  // Space is smooth and closes on itself. The clean order and the system's size break a tie, if they agree.
  const hasOurSize = ({ x, y }: Layout) =>
    [0, 1].some((end) => shape[x] === points + end && (y === undefined || shape[y] === pointsY + end));
  const isCleanSpace = (layout: Layout) => lastSpace(layout) === clean?.x;
  const spaces = [...new Set(layouts.map(lastSpace))];
  const onlyCleanHasOurSize = clean && layouts.every((layout) => hasOurSize(layout) === isCleanSpace(layout));
  if (spaces.length > 1 && !onlyCleanHasOurSize) {
    const likely = spaces.filter((axis) => looksLikeSpace(array, axis));
    keep((layout) => likely.includes(lastSpace(layout)));
  }
  keep((layout) => isCleanSpace(layout) && hasOurSize(layout));
  keep((layout) => isCleanSpace(layout) || hasOurSize(layout));
  settle("which axis is space", lastSpace);
  const space = lastSpace(layouts[0]);
  const startsWithSpace = space === dims - 1;

  // Fields stand just before space, unless an axis after space could be the fields too.
  if (!layouts.some(({ field }) => field! > space)) keep(({ field }) => field === space - dims);
  settle("which axis holds the fields", ({ field }) => field);

  if (layouts[0].case !== undefined && layouts[0].time !== undefined) {
    keep((layout) => shape[layout.case!] === cases);
    keep(({ time }) => shape[time!] === frames);
    if (layouts.some(({ time }) => time !== layouts[0].time)) orderCasesAndTime();
  } else if (layouts.some(({ time }) => time !== layouts[0].time)) tellCasesFromFrames();

  // MATLAB's meshgrid puts y first. Its ndgrid, Julia and NumPy's `.T` put x first.
  if (!startsWithSpace || shape.slice(2).every((size) => size === 1)) keep(({ x }) => x === space);
  settle("whether x or y comes first", ({ x }) => x);
  const [layout] = layouts;
  return { layout: isClean(layout) ? clean! : layout, isClean: isClean(layout), doubt, note };

  /** Cases come first, or last in an array that starts with space. They differ more than frames do. */
  function orderCasesAndTime(): void {
    const isUsual = (layout: Layout) => layout.case! < layout.time! !== startsWithSpace;
    const usual = layouts.find(isUsual)!;
    const swapped = (layout: Layout) => ({ ...layout, case: layout.time, time: layout.case });
    const mayBeFields = holdsStates && shape.length === dims + 2 && shape[usual.time!] <= 3;
    if (mayBeFields && inquiry.options.frame === undefined) doubt ??= misfit(shape, fields, inquiry);
    // Copies of one case do not differ at all, and say nothing.
    const betweenCases = typicalStep(array, usual.case!);
    if (betweenCases > 0 && 3 * betweenCases < typicalStep(array, usual.time!)) {
      if (!clean) return settle("which axis is time", ({ time }) => time);
      note = `its frames differ more than its cases do; if time comes first, give ${inquiry.flag("axes")} ` +
        axesText(swapped(clean), shape);
    }
    keep(isUsual);
  }

  /** One axis is left. It holds cases of initial states, unless each is close to the one before. */
  function tellCasesFromFrames(): void {
    const axis = layouts[0].case ?? layouts[0].time!;
    const isTime = ({ time }: Layout) => time === axis;
    if (layouts.some(isClean)) keep((layout) => isTime(layout) === (clean!.time === axis));
    else if (!holdsStates || inquiry.options.frame !== undefined || (axis === 1 && shape[0] === 1)) {
      keep(isTime);
    } else if (shape[axis] < 8 || !(roughness(array, axis) < 0.25)) keep((layout) => !isTime(layout));
    else if (shape[axis] < 16) settle("whether the states are cases or frames", isTime);
    else {
      note = "each state is close to the one before, so they are frames; if they are cases, give " +
        `${inquiry.flag("axes")} ${axesText(layouts.find((layout) => !isTime(layout))!, shape)}`;
      keep(isTime);
    }
  }
}

/** The documented layout, if the array has its rank and sizes. States may come from a clean trajectory. */
export function cleanLayout(
  shape: number[],
  dims: number,
  fields: number,
  states: boolean,
): Layout | undefined {
  const roles = cleanRoles(dims, !states || shape.length === dims + 3);
  const layout = layoutOf(roles);
  const fits = roles.length === shape.length && shape[layout.field!] === fields &&
    shape[layout.x] >= FEWEST_POINTS && shape[layout.y ?? layout.x] >= FEWEST_POINTS;
  return fits ? layout : undefined;
}

export function misfit(shape: number[], fields: number, inquiry: Inquiry): Unreadable {
  const { dims } = inquiry.expected;
  const roles = cleanRoles(dims, inquiry.holds === "trajectories");
  return new Unreadable(
    `its shape is ${shapeText(shape)}, and ${inquiry.holds} of this system are ${shapeText(roles)} with ` +
      `${fields} field${fields > 1 ? "s" : ""} on at least ` +
      `${FEWEST_POINTS} points${dims === 2 ? " each way" : ""}. Check the system, or name the axes with ${
        inquiry.flag("axes")
      }`,
  );
}
