import { unpackPicture } from "../../suites/results/picture.ts";
import type { Picture } from "../../suites/results/results.ts";
import type { Panel } from "../document/document.ts";
import { tickLabel } from "./axes.ts";
import { type ColourScale, paint, valueOnBar } from "./colour_scale.ts";
import { FONT_SIZE, framePanel, shorten, svgText, WIDTH } from "./panel.ts";

/** Pictures side by side that share a colour bar. */
export interface Row {
  /** Over the row. */
  label?: string;
  /** Over each picture. */
  titles?: string[];
  pictures: Picture[];
  scale: ColourScale;
  /** What the colour bar measures. */
  quantity: string;
}

/** In 1D, `duration` runs across and x upwards. Without it the pictures lie over x and y. */
export interface Extent {
  length: number;
  lengthY?: number;
  duration?: number;
}

const LEFT = 34;
const RIGHT = 58;
const GAP = 5;
const STRIP_HEIGHT = 84;
/** A rectangle keeps its shape, unless that leaves no room for the labels beside it. */
const LEAST_HEIGHT = 48;
const LINE = 17;
const BAR_WIDTH = 9;
const MIDDLE = 'text-anchor="middle"';
const END = 'text-anchor="end"';

export function fieldGrid(title: string, rows: Row[], { length, lengthY = length, duration }: Extent): Panel {
  const flat = duration !== undefined;
  const columns = Math.max(flat ? 1 : 2, ...rows.map(({ pictures }) => pictures.length));
  const width = Math.floor((WIDTH - LEFT - RIGHT + GAP) / columns) - GAP;
  const height = flat
    ? STRIP_HEIGHT
    : Math.round(Math.min(Math.max(width * lengthY / length, LEAST_HEIGHT), 2 * width));
  const left = (column: number) => LEFT + column * (width + GAP);
  const parts: string[] = [];
  let y = -4;
  for (const { label, titles, pictures, scale, quantity } of rows) {
    if (titles) {
      y += LINE;
      parts.push(...titles.map((text, i) => svgText(text, left(i) + width / 2, y, MIDDLE)));
    }
    if (label) parts.push(svgText(shorten(label, WIDTH - LEFT - RIGHT), LEFT, y += LINE));
    y += 5;
    parts.push(
      ...pictures.map((picture, i) => image(paintPicture(picture, scale, flat), left(i), y, width, height)),
      svgText(tickLabel(lengthY), LEFT - 4, y + 9, END),
      svgText("0", LEFT - 4, y + height, END),
      svgText(flat ? "x" : "y", LEFT - 16, y + height / 2 + 4, MIDDLE),
      colourBar(scale, quantity, left(pictures.length), y, height),
    );
    y += height + 2;
  }
  y += 12;
  for (const column of rows.at(-1)!.pictures.keys()) {
    parts.push(
      svgText("0", left(column) + 1, y),
      svgText(flat ? "time t" : "x", left(column) + width / 2, y, MIDDLE),
      svgText(tickLabel(duration ?? length), left(column) + width - 1, y, END),
    );
  }
  return framePanel(title, [], `<g font-size="${FONT_SIZE - 1}">${parts.join("")}</g>`, y + 6);
}

function paintPicture(picture: Picture, scale: ColourScale, timeAcross: boolean): string {
  const values = unpackPicture(picture);
  const { width, height } = picture;
  return timeAcross
    ? paint(scale, height, width, (time, x) => values[time * width + x])
    : paint(scale, width, height, (x, y) => values[y * width + x]);
}

function image(address: string, x: number, y: number, width: number, height: number): string {
  const box = `x="${x}" y="${y}" width="${width}" height="${height}"`;
  return `<image ${box} preserveAspectRatio="none" href="${address}"/>` +
    `<rect ${box} fill="none" stroke="currentColor" stroke-opacity=".25"/>`;
}

function colourBar(scale: ColourScale, quantity: string, x: number, y: number, height: number): string {
  const bar = paint(scale, 1, 64, (_, row) => valueOnBar(scale, row / 63));
  const digits = scale.high - scale.low > 0.2 * Math.abs(scale.high) ? 2 : 3;
  const ticks = [0, 0.5, 1].map((place) => {
    const label = tickLabel(Number(valueOnBar(scale, place).toPrecision(digits)));
    return svgText(label, x + BAR_WIDTH + 3, y + height - place * (height - 9));
  });

  return image(bar, x, y, BAR_WIDTH, height) + ticks.join("") +
    svgText(shorten(quantity, RIGHT - GAP), x, y - 5);
}
