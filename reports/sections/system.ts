import { validCorrelationOf } from "../../suites/accuracy/accuracy.ts";
import { networksOf } from "../../suites/results/job_queries.ts";
import type { SystemFacts } from "../../suites/results/results.ts";
import { rowsOf } from "../../systems/grid.ts";
import { type Block, heading, note, paragraph } from "../document/document.ts";
import { shareTheirCases, withEveryUserModel } from "../merged_study.ts";
import { count, counted, listed, number } from "../numbers.ts";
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
  const { title, formula, dt, nu, constants, chaotic, inputFrames = 1 } = job.about;
  const parameters = Object.entries({ ν: nu, ...constants })
    .flatMap(([name, value]) => value === undefined ? [] : [`${name} = ${number(value)}`]);
  const { cases, steps } = job.contenders[0].scores;
  return [
    heading(2, title),
    paragraph(
      { code: formula },
      parameters.length ? ` with ${listed(parameters)},` : "",
      ` on ${gridText(job.about)} `,
      `and Δt = ${number(dt)}, in the equation's own units. `,
      `Scored on ${counted(cases, "case")} of ${count(steps)} steps`,
      inputFrames > 1
        ? `, after ${inputFrames} true frames that the models were given and that are not scored.`
        : ".",
      chaotic
        ? " The system is chaotic, so accuracy is the valid time: how long a rollout's correlation with the " +
          `truth stays at ${validCorrelationOf(job.about)} or above.`
        : "",
      isWhole
        ? ""
        : ` This section shows ${study.place}${merged ? ", with the other runs' own models" : ""}.`,
    ),
    ...job.reading ? [note(`How the files were read: ${job.reading}`)] : [],
    ...accuracySection(study),
    ...uncertaintySection(job),
    ...trainingSection(study),
  ];
}

function gridText(about: SystemFacts): string {
  const { dims, length, lengthY, points } = about;
  if (dims === 1) return `a periodic line of length ${number(length)}, with ${points} points`;
  const shape = lengthY === undefined
    ? `square of side ${number(length)}`
    : `rectangle of ${number(length)} along x by ${number(lengthY)} along y`;
  return `a periodic ${shape}, with ${points} × ${rowsOf(about)} points`;
}
