import { existsSync } from "node:fs";
import { basename } from "node:path";
import { InputError } from "../../runtime/support/errors.ts";
import { kindOf, type ModelRequest } from "../../surrogate/external/model_request.ts";
import { didYouMean } from "./did_you_mean.ts";
import { type FlagValues, parsed, positive, repeated, text } from "./flag_types.ts";
import { userPath } from "./user_path.ts";

/** The flags that name the user's models, and say how to run them. */
export const MODEL_FLAGS = {
  model: repeated(
    parsed("[NAME=]FILE", "your model: a .py, .onnx, .ts or .safetensors file, and a name for it", namedFile),
  ),
  "model-option": repeated(
    parsed(
      "[NAME:]KEY=VALUE",
      "what a model takes and gives, such as input-frames=4 or grid=last",
      namedOption,
    ),
  ),
  python: text("PATH", "the Python that runs a .py model (default: the active environment's)"),
  "model-timeout": positive(
    "seconds before a silent model counts as hung (default: 60 a step, 300 to load or compile)",
    { min: 0.1, max: 1e6 },
  ),
};

/** A file whose own name has an equals sign, such as `lr=0.01.onnx`, is still that file. */
function namedFile(typed: string): { name?: string; path: string } {
  const [, name, file] = /^([^=/\\]+)=(.+)$/s.exec(typed) ?? [];
  if (name === undefined || existsSync(userPath(typed))) return { path: userPath(typed) };
  return { name, path: userPath(file) };
}

function namedOption(typed: string): { model?: string; key: string; value: string } {
  const [, model, key, value] = /^(?:(.+):)?([\w-]+)=(.+)$/s.exec(typed) ?? [];
  if (key !== undefined) return { model, key, value };
  throw new InputError(
    `Cannot use --model-option ${JSON.stringify(typed)}: it is not KEY=VALUE. Write it like input-frames=4`,
  );
}

/** One request for each model. Their names differ. */
export function modelRequestsOf(flags: FlagValues<typeof MODEL_FLAGS>): ModelRequest[] {
  const requests: ModelRequest[] = [];
  const distinct = new Map(flags.model.map((model) => [JSON.stringify(model), model]));
  for (const { name: stated, path } of distinct.values()) {
    let name = stated ?? basename(path);
    if (requests.some((request) => request.name === name)) {
      if (stated) throw new InputError(`Cannot call two models ${JSON.stringify(name)}. Rename one of them`);
      name = `${name} (${requests.length + 1})`;
    }
    requests.push({
      name,
      path,
      ...kindOf(path) === "python" && { workingFolder: userPath(".") },
      ...kindOf(path) === "python" && flags.python && { python: interpreterOf(flags.python) },
      ...flags["model-timeout"] && { timeoutSeconds: flags["model-timeout"] },
    });
  }
  for (const { model, key, value } of flags["model-option"]) {
    const request = requestMeant(requests, model, `${key}=${value}`);
    if (Object.hasOwn(request.options ?? {}, key)) {
      throw new InputError(`Cannot use --model-option ${key} twice for one model. Give it once`);
    }
    request.options = { ...request.options, [key]: value };
  }
  return requests;
}

/** A bare name, such as `python3.12`, is left to be found on the PATH. */
function interpreterOf(typed: string): string {
  const isPath = /[/\\]/.test(typed) || existsSync(userPath(`${typed}/pyvenv.cfg`));
  return isPath ? userPath(typed) : typed;
}

function requestMeant(requests: ModelRequest[], name: string | undefined, option: string): ModelRequest {
  const refuse = (rest: string) => new InputError(`Cannot use --model-option ${option}: ${rest}`);
  const names = requests.map((request) => request.name);
  if (!requests.length) throw refuse("no model is named. Add --model FILE");
  if (name === undefined) {
    if (requests.length === 1) return requests[0];
    throw refuse(`there are ${requests.length} models. Say which, as in ${names[0]}:${option}`);
  }
  if (names.includes(name)) return requests[names.indexOf(name)];
  throw refuse(
    `no model is called ${JSON.stringify(name)}. ${didYouMean(name, names)}Choose from ${names.join(", ")}`,
  );
}
