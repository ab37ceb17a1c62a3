import { type Block, heading, paragraph } from "../document/document.ts";
import { count, counted, number } from "../numbers.ts";
import type { Study } from "../studies.ts";
import { accuracySection } from "./accuracy.ts";
import { trainingSection } from "./training.ts";
import { uncertaintySection } from "./uncertainty.ts";

/** One system in full, from the first of its studies. */
export function systemSection([study, ...others]: Study[]): Block[] {
  const { job } = study;
  const { title, formula, dims, length, points, dt, nu, chaotic } = job.about;
  const { cases, steps } = job.contenders[0].scores;
  return [
    heading(2, title),
    paragraph(
      { code: formula },
      nu === undefined ? "" : ` with ν = ${number(nu)}`,
      ` on a periodic ${dims === 1 ? "line of length" : "square of side"} ${number(length)}, with `,
      `${dims === 1 ? points : `${points} × ${points}`} points `,
      `and Δt = ${number(dt)}, in the equation's own units. `,
      `Scored on ${counted(cases, "case")} of ${count(steps)} steps.`,
      chaotic
        ? " The system is chaotic, so accuracy is the valid time: how long a rollout's correlation with the " +
          "truth stays at 0.8 or above."
        : "",
      others.length ? ` This section shows ${study.place}.` : "",
    ),
    ...accuracySection(job),
    ...uncertaintySection(job),
    ...trainingSection(study),
  ];
}
