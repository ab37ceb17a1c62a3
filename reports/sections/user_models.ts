import type { ContenderResult } from "../../suites/results/results.ts";
import { type Block, heading, list, paragraph, type Text } from "../document/document.ts";
import { listed } from "../numbers.ts";
import { hardwareOf, type Study, withRole } from "../studies.ts";
import { nameOf } from "../wording.ts";
import { dataSentences } from "./training_data.ts";

/** What ran each of the user's models, and what was inferred about it. Nothing for a file of predictions. */
export function userModelsSection(studies: Study[]): Block[] {
  const described = studies.flatMap((study) =>
    withRole(study.job, "user").filter(({ source }) => source?.facts).map((model) => describe(study, model))
  );
  const distinct = new Map(described.map((blocks) => [JSON.stringify(blocks), blocks]));
  if (!distinct.size) return [];
  return [heading(2, distinct.size > 1 ? "Your models" : "Your model"), ...[...distinct.values()].flat()];
}

function describe({ job }: Study, model: ContenderResult): Block[] {
  const { file, repository, facts, data, sawSolverOutput } = model.source!;
  const { framework, version, device, options, inferred } = facts!;
  const typed = Object.entries(options).map(([key, value]) => `${key}=${value}`);
  const origin: Text = repository
    ? ` at commit ${repository.commit.slice(0, 7)}${repository.dirty ? " with changes" : ""}`
    : "";
  return [
    paragraph(
      { strong: nameOf(model) },
      " is ",
      { code: file },
      origin,
      `. It ran in ${framework} ${version} on ${device?.name ?? hardwareOf(job)}.`,
      data
        ? ` ${dataSentences(data)}`
        : sawSolverOutput === false
        ? " It was trained with no solver data."
        : "",
      typed.length ? ` Its options were ${listed(typed)}.` : "",
      inferred.length ? " This was inferred, not stated, so check it:" : "",
    ),
    list(inferred),
  ];
}
