import type { HardwareRecord } from "../suites/hardware/hardware_file.ts";
import type { Results } from "../suites/results/results.ts";
import { type Document, paragraph, type Span } from "./document/document.ts";
import { costSection } from "./sections/cost.ts";
import { engineTimesSection } from "./sections/engine_times.ts";
import { findingsSection } from "./sections/findings.ts";
import { hardwareSection } from "./sections/hardware.ts";
import { headline } from "./sections/headline.ts";
import { provenanceSection, subtitle } from "./sections/provenance.ts";
import { sideBySideSection } from "./sections/side_by_side.ts";
import { systemSection } from "./sections/system.ts";
import { userModelsSection } from "./sections/user_models.ts";
import { warningsSection } from "./sections/warnings.ts";
import { bySystem, studiesOf } from "./studies.ts";

/** What the report says of one run, or of several side by side: the findings first, and then their grounds. */
export function reportDocument(runs: Results[], hardware: HardwareRecord[] = []): Document {
  const studies = studiesOf(runs);
  const sections = [
    ...sideBySideSection(studies),
    ...userModelsSection(studies),
    ...hardwareSection(runs, studies),
    ...engineTimesSection(hardware),
    ...costSection(studies),
    ...bySystem(studies).flatMap(systemSection),
    ...provenanceSection(runs),
  ];
  const contents = sections.flatMap((block): Span[] =>
    block.kind === "heading" && block.level === 2 ? [" · ", { section: block.text }] : []
  );
  return {
    title: headline(studies),
    subtitle: subtitle(runs, studies),
    blocks: [
      ...warningsSection(runs, studies),
      ...findingsSection(studies),
      paragraph(contents.slice(1)),
      ...sections,
    ],
  };
}
