import { DOMParser } from "linkedom";
import { marked } from "marked";
import { heading, list, oneLine, paragraph, table } from "../../reports/document/document.ts";
import { toHtml } from "../../reports/document/to_html.ts";
import { toMarkdown } from "../../reports/document/to_markdown.ts";
import { duration, number, percent, ratio, scientific, withInterval } from "../../reports/numbers.ts";
import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { assert } from "../assert.ts";
import { HOSTILE } from "./sample_run.ts";

const PIECES = [
  ..."\\`*_[]()<>|&~$#!-+=.:\"' \n",
  "a",
  "1",
  "1. ",
  "&lt;",
  "<b>",
  "www.a.test",
  "http://a.test",
  "---",
];

Deno.test("any name stays text in HTML, and in Markdown as an independent parser reads it", () => {
  const random = new Random(1, "names");
  const names = range(300).map(() => range(6).map(() => PIECES[random.below(PIECES.length)]).join(""));
  for (const name of [HOSTILE, ...names].map((name) => name.trim()).filter(Boolean)) {
    const cells = [name, [{ strong: name }, " after"], { code: name }];
    const blocks = [heading(2, name), paragraph(name), list([name]), table([name, "b", "c"], [cells])];
    const document = { title: name, blocks }, text = oneLine(name);
    for (const html of [toHtml(document), `<main>${marked.parse(toMarkdown(document))}</main>`]) {
      const page = new DOMParser().parseFromString(html, "text/html");
      const found = [...page.querySelectorAll("h1, h2, p, li, th, td")].map((node) => node.textContent);
      assert.deepEqual(found, [text, text, text, text, text, "b", "c", text, `${text} after`, text], html);
      assert.equal(page.querySelectorAll("main :is(a, img, script, em, del, hr, ol)").length, 0, name);
    }
  }
});

Deno.test("numbers are short, and a missing one is a dash", () => {
  assert.deepEqual([1.84e-5, 0.254, 0, 1234].map(scientific), ["1.8e-5", "0.25", "0", "1.2e3"]);
  assert.deepEqual([22.64, 0.034, 1283, 2e-7].map(number), ["22.6", "0.034", "1,280", "2.0e-7"]);
  assert.deepEqual([1.043, 3.21, 41.4, 3514].map(ratio), ["1.04×", "3.2×", "41×", "3,510×"]);
  assert.deepEqual(
    [1.3e-4, 0.99996e-3, 0.14, 61, 180, 5400].map((seconds) => duration(seconds).replace("\u00a0", " ")),
    ["130 µs", "1 ms", "140 ms", "61 s", "3 min", "1.5 h"],
  );
  for (const format of [scientific, number, ratio, duration, percent]) {
    assert.deepEqual([null, undefined, NaN, Infinity].map(format), ["–", "–", "–", "–"]);
  }
  assert.equal(withInterval({ value: 0.5, low: 0.25, high: null }, percent), "50% (25%\u00a0to\u00a0∞)");
});
