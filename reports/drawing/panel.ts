import type { Panel } from "../document/document.ts";
import { escapeXml } from "../document/escape_xml.ts";
import { FONT } from "../document/page_style.ts";

/** Every panel is as wide as a phone, so that its text is legible there. Two fit side by side on GitHub. */
export const WIDTH = 400;
export const FONT_SIZE = 13;

/** These stand out from both light and dark paper. `ink` and `paper` follow the theme. */
export const COLOURS = {
  blue: "#3683f0",
  orange: "#e8730c",
  green: "#10a37f",
  purple: "#a371e3",
  pink: "#e0508a",
  gold: "#b89500",
  cyan: "#17a5c4",
  red: "#e5484d",
  olive: "#7a9a1e",
  brown: "#b0764a",
  slate: "#6c7fd8",
  grey: "#8a939e",
  ink: "currentColor",
  paper: "var(--paper)",
};

export interface Key {
  label: string;
  colour: string;
  /** A line unless given. */
  shape?: "dashed" | "band" | Marker;
}

export type Marker = "circle" | "ring" | "square" | "diamond" | "triangle";

export const DASHES = "5 3";
const LINE_HEIGHT = 19;

const SHAPES: Record<NonNullable<Key["shape"]> | "line", string> = {
  line: '<path d="M-8 0H8" stroke="currentColor" stroke-width="2.5"/>',
  dashed: `<path d="M-7 0H8" stroke="currentColor" stroke-width="2" stroke-dasharray="${DASHES}"/>`,
  band: '<path d="M-8-5H8V5H-8Z" opacity=".3"/>',
  circle: '<circle r="4.5"/>',
  ring: '<circle r="4.5" fill="none" stroke="currentColor" stroke-width="1.5"/>',
  square: '<path d="M-4-4H4V4H-4Z"/>',
  diamond: '<path d="M0-6L6 0L0 6L-6 0Z"/>',
  triangle: '<path d="M0-6L5.5 4H-5.5Z"/>',
};

/** Sets a title and a legend above `body`, which is SVG markup `WIDTH` wide and `height` high. */
export function framePanel(title: string, legend: Key[], body: string, height: number): Panel {
  let x = 0;
  let y = legend.length ? 14 + LINE_HEIGHT : 14;
  const keys = legend.map(({ label, colour, shape }) => {
    const text = shorten(label, WIDTH - 24);
    const width = 22 + textWidth(text);
    if (x > 0 && x + width > WIDTH) [x, y] = [0, y + LINE_HEIGHT];
    const symbol = `<g transform="translate(${x + 9},${y - 4})" color="${colour}">` +
      `${SHAPES[shape ?? "line"]}</g>`;
    const key = symbol + svgText(text, x + 22, y);
    x += width + 12;
    return key;
  });
  const top = y + 8;
  const total = top + height;
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${total}" ` +
    `viewBox="0 0 ${WIDTH} ${total}" role="img" aria-label="${escapeXml(title)}" ` +
    `font-family="${FONT}" font-size="${FONT_SIZE}" fill="currentColor">` +
    svgText(shorten(title, WIDTH / 1.16), 1, 14, 'font-weight="600"') + keys.join("") +
    `<g transform="translate(0,${top})">${body}</g></svg>`;
  return { svg, alt: title };
}

export function svgText(text: string, x: number, y: number, attributes = ""): string {
  return `<text x="${x}" y="${y}" ${attributes}>${escapeXml(text)}</text>`;
}

/** Cuts text that would run past `width`. */
export function shorten(text: string, width: number): string {
  const characters = [...text].slice(0, 200);
  if (textWidth(text) <= width) return text;
  while (characters.length > 1 && textWidth(`${characters.join("")}…`) > width) characters.pop();
  return `${characters.join("")}…`;
}

/** A generous guess, since the reader's font is not known. */
function textWidth(text: string): number {
  const matches = (pattern: RegExp) => text.match(pattern)?.length ?? 0;
  const ems = 0.6 * text.length - 0.24 * matches(/[ijlrtf .,:;()'-]/g) + 0.14 * matches(/[A-Z]/g) +
    0.3 * matches(/[mw%<>=&+]/g);
  return Math.ceil(FONT_SIZE * ems);
}
