// Settles what a model gives, from what was stated and the shape of one answer.
import { product } from "../../runtime/support/arrays.ts";
import { stateSize, type System } from "../../systems/system.ts";
import {
  type Axes,
  axesText,
  forDimensions,
  isMergeOf,
  parseAxes,
  shapeOf,
  withoutCase,
} from "./model_axes.ts";
import { Misfit } from "./model_error.ts";
import { checkAxes, type InputReading, type Say, sizesOf } from "./model_input.ts";
import type { ModelOptions } from "./model_options.ts";

/** The options once all is known. */
export type Reading = InputReading & Required<Pick<ModelOptions, "outputAxes" | "outputFrames" | "output">>;

/** `shape` is that of the answer for `cases` cases. */
export function readOutput(
  input: InputReading,
  system: System,
  shape: number[],
  cases: number,
  say: Say,
): Reading {
  const frames = product(shape) / (cases * stateSize(system));
  // A flat array has no shape that could show its frames to be meant.
  const outputFrames = input.outputFrames ?? (shape.length > 1 && Number.isInteger(frames) && frames || 1);
  const sizes = sizesOf(system, cases, outputFrames);
  const spatial = input.axes.flat().filter((name) => name === "x" || name === "y").join();
  const stated = input.outputAxes && forDimensions(input.outputAxes, system.dims);
  if (stated) checkAxes("output-axes", stated, sizes);
  const candidates = stated ? [stated] : [
    ...outputFrames === 1 || input.axes.flat().includes("time") ? [input.axes] : [],
    parseAxes(`case,time,field,${spatial}`),
    parseAxes(`case,${spatial},time,field`),
  ];
  const unmerged = (axes: Axes) => [cases, ...withoutCase(axes).flat().map((name) => sizes[name])];
  const outputAxes = candidates.find((axes) => isMergeOf(shape, unmerged(axes)));

  if (!outputAxes) {
    const shown = withoutCase(candidates[0]).filter((names) => outputFrames > 1 || names.join() !== "time");
    const wanted = `[${[cases, ...shapeOf(shown, sizes)].join(", ")}]`;
    const found = shape.length === 1 ? `${shape[0]} numbers` : `[${shape.join(", ")}]`;
    const otherwise = !Number.isInteger(frames) || !frames
      ? ""
      : frames === outputFrames
      ? ", or state its output-axes"
      : `, or state output-frames=${frames}`;
    throw new Misfit(
      `its step gave ${found}. Return ${wanted}, which is case,${axesText(shown)}${otherwise}`,
    );
  }
  if (!input.outputFrames && outputFrames > 1 || !stated && outputAxes !== input.axes) {
    const holds = outputFrames > 1 ? `the next ${outputFrames} frames` : "the next frame";
    say(
      `Its output [${["case", ...shape.slice(1)].join(", ")}] is read as ${
        axesText(outputAxes)
      }, and holds ${holds}`,
    );
  }
  return { ...input, outputAxes, outputFrames, output: input.output ?? "state" };
}
