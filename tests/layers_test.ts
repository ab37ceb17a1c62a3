import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { BUILT_IN_SYSTEMS } from "../systems/catalogue.ts";
import { assert } from "./assert.ts";
import { projectPath } from "./needs.ts";

const LAYERS = ["runtime", "systems", "solvers", "surrogate", "suites", "reports", "api", "cli"];

const nameOf = (path) => relative(projectPath(""), path).replaceAll(sep, "/");
const layerOf = (name) => name.split("/")[0];

const sources = new Map(
  LAYERS.flatMap((layer) =>
    readdirSync(projectPath(layer), { recursive: true }).filter((name) => name.endsWith(".ts")).map(
      (name) => {
        const path = join(projectPath(layer), name), text = readFileSync(path, "utf8");
        const specifiers = [...text.matchAll(/(?:from |import\()"(\.[^"]*\.ts)"/g)].map((match) => match[1]);
        return [nameOf(path), {
          text,
          imports: specifiers.map((specifier) => nameOf(join(dirname(path), specifier))),
        }];
      },
    )
  ),
);

/** Each import for which `isWrong(importer, imported)` holds, in words. */
function importsWhere(isWrong) {
  return [...sources].flatMap(([name, { imports }]) =>
    imports.filter((other) => isWrong(name, other)).map((other) => `${name} imports ${other}`)
  );
}

Deno.test("a folder imports only from itself and from those below it", () => {
  assert.ok(sources.size > 100);
  const allowed = (name) => LAYERS.slice(0, LAYERS.indexOf(layerOf(name)) + 1);
  assert.deepEqual(importsWhere((name, other) => !allowed(name).includes(layerOf(other))), []);
});

Deno.test("no engine's trainer can see a solver: all are in surrogate/, which never imports solvers/", () => {
  const trainers = [...sources].filter(([, { text }]) =>
    /implements Trainer\b|: Promise<Trainer>/.test(text)
  );
  assert.ok(trainers.length >= 2);
  assert.deepEqual(trainers.map(([name]) => name).filter((name) => layerOf(name) !== "surrogate"), []);
  assert.deepEqual(
    importsWhere((name, other) => layerOf(name) === "surrogate" && layerOf(other) === "solvers"),
    [],
  );
});

Deno.test("no code outside systems/ compares with an equation's name", () => {
  const comparison = new RegExp(`(===?|!==?|case) "(${BUILT_IN_SYSTEMS.join("|")})"`);
  const naming = [...sources].filter(([name, { text }]) =>
    layerOf(name) !== "systems" && comparison.test(text)
  );
  assert.deepEqual(naming.map(([name]) => name), []);
});
