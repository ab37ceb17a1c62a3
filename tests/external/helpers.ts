import { join } from "node:path";
import { loadContender } from "../../surrogate/external/load_contender.ts";
import { assert } from "../assert.ts";
import { PYTHON } from "../needs.ts";

/** Writes a model's file, and loads it. `notes` collects what would go to standard error. */
export async function loadSource(folder, name, source, system, request = {}) {
  const path = join(folder, name);
  await Deno.writeTextFile(path, source);
  const notes = [];
  const note = (line) => notes.push(line);
  return Object.assign(await loadContender({ name, path, python: PYTHON, ...request }, system, { note }), {
    notes,
  });
}

/** Runs a script that must succeed, and gives what it prints. */
export async function python(script, ...args) {
  const { success, stdout, stderr } = await new Deno.Command(PYTHON, { args: ["-B", "-c", script, ...args] })
    .output();
  assert.ok(success, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}

/** Writes `<name>.onnx` for each `[name, signature, body, metadata?]`, from ONNX's own text syntax. */
export function writeOnnxModels(folder, models) {
  return python(
    `import json, onnx, sys
for name, signature, body, *metadata in json.loads(sys.argv[2]):
    model = onnx.parser.parse_model('<ir_version: 7, opset_import: ["": 12]> g ' + signature + " {" + body + "}")
    onnx.helper.set_model_props(model, metadata[0] if metadata else {})
    onnx.save(model, f"{sys.argv[1]}/{name}.onnx")`,
    folder,
    JSON.stringify(models),
  );
}
