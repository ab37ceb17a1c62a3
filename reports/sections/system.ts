import { networksOf } from "../../suites/results/job_queries.ts";
import { type Block, heading, note, paragraph } from "../document/document.ts";
import { shareTheirCases, withEveryUserModel } from "../merged_study.ts";
import { count, counted, number } from "../numbers.ts";
import type { Study } from "../studies.ts";
import { accuracySection } from "./accuracy.ts";
import { trainingSection } from "./training.ts";
import { uncertaintySection } from "./uncertainty.ts";

/** One system in full, from the first of its studies and any models of the user's that ran on the same cases. */
export function systemSection(studies: Study[]): Block[] {
  const alike = studies.filter(({ job }) => shareTheirCases(job, studies[0].job));
  const merged = withEveryUserModel(alike);
  const study = merged ?? studies[0];
  const isWhole = studies.length === 1 ||
    merged && alike.length === studies.length && studies.every(({ job }) => !networksOf(job).length);
  const { job } = study;
  const { title, formula, dims, length, points, dt, nu, chaotic, inputFrames = 1 } = job.about;
  const { cases, steps } = job.contenders[0].scores;
  return [
    heading(2, title),
    paragraph(
      { code: formula },
      nu === undefined ? "" : ` with ν = ${number(nu)}`,
      ` on a periodic ${dims === 1 ? "line of length" : "square of side"} ${number(length)}, with `,
      `${dims === 1 ? points : `${points} × ${points}`} points `,
      `and Δt = ${number(dt)}, in the equation's own units. `,
      `Scored on ${counted(cases, "case")} of ${count(steps)} steps`,
      inputFrames > 1
        ? `, after ${inputFrames} true frames that the models were given and that are not scored.`
        : ".",
      chaotic
        ? " The system is chaotic, so accuracy is the valid time: how long a rollout's correlation with the " +
          "truth stays at 0.8 or above."
        : "",
      isWhole
        ? ""
        : ` This section shows ${study.place}${merged ? ", with the other runs' own models" : ""}.`,
    ),
    ...job.reading ? [note(`How the files were read: ${job.reading}`)] : [],
    ...accuracySection(job),
    ...uncertaintySection(job),
    ...trainingSection(study),
  ];
}
