import type { Results } from "../suites/results/results.ts";
import { type Document, paragraph, type Span, warning } from "./document/document.ts";
import { costSection } from "./sections/cost.ts";
import { findingsSection, headline } from "./sections/findings.ts";
import { hardwareSection } from "./sections/hardware.ts";
import { provenanceSection, subtitle } from "./sections/provenance.ts";
import { systemSection } from "./sections/system.ts";
import { warningsOf } from "./sections/warnings.ts";
import { bySystem, studiesOf } from "./studies.ts";

/** What the report says of one run, or of several side by side: the findings first, and then their grounds. */
export function reportDocument(runs: Results[]): Document {
  const studies = studiesOf(runs);
  const sections = [
    ...hardwareSection(runs, studies),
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
      ...warningsOf(runs, studies).map((text) => warning(text)),
      ...findingsSection(studies),
      paragraph(contents.slice(1)),
      ...sections,
    ],
  };
}
