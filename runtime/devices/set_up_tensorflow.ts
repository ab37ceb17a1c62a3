import headers from "node-api-headers";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { InputError, messageOf, RunError } from "../support/errors.ts";
import { openPartialFolder } from "../support/partial_files.ts";
import { BINDING_FILE, bindingFolder, PACKAGES_FOLDER, TENSORFLOW_VERSION } from "./tensorflow_binding.ts";
// Importing one small file makes Deno fetch the package, which carries the binding's source.
import "@tensorflow/tfjs-node-gpu/dist/version.js";

export interface SetUpOptions {
  /** Install the GPU build with NVIDIA's libraries, and not the much smaller CPU build. */
  cuda: boolean;
  python: string;
  note(line: string): void;
}

/**
 * Builds the binding of `@tensorflow/tfjs-node-gpu` against the C library in TensorFlow's wheel. An earlier
 * set-up is replaced only once the new one is complete.
 */
export async function setUpTensorflow({ cuda, python, note }: SetUpOptions): Promise<string> {
  if (Deno.build.os !== "linux" || Deno.build.arch !== "x86_64") {
    throw new InputError("Cannot set up TensorFlow: this needs Linux or WSL on x86-64. Use --engine webgpu");
  }
  const compiler = Deno.env.get("CXX") || "c++";
  await run(compiler, ["--version"], "Install g++ or clang++, or name a C++ compiler in CXX");
  await run(python, ["-m", "pip", "--version"], "Install Python 3 with pip, or name one with --python");

  const folder = bindingFolder();
  using partial = makeDraft(folder);
  const draft = partial.path;
  const packages = join(draft, PACKAGES_FOLDER);
  const wanted = cuda
    ? [`tensorflow[and-cuda]==${TENSORFLOW_VERSION}`]
    : [`tensorflow-cpu==${TENSORFLOW_VERSION}`, "--no-deps"];
  note(`Installing ${wanted[0]} from PyPI`);
  // None of its Python ever runs, so the wheel need not suit the Python that fetches it.
  const wheel = ["--only-binary=:all:", "--python-version=3.12", "--no-compile", "--target", packages];
  const remedy = "Check the network and the free disk space";
  // pip unpacks into the temporary folder first, which is often too small for CUDA.
  await run(python, ["-m", "pip", "install", "--quiet", ...wheel, ...wanted], remedy, { TMPDIR: draft });

  note("Compiling the binding");
  await run(compiler, compilerArguments(draft), "Name a C++17 compiler in CXX");
  await Deno.remove(folder, { recursive: true }).catch(() => {});
  await Deno.rename(draft, folder);
  return folder;
}

function makeDraft(folder: string): { path: string } & Disposable {
  try {
    return openPartialFolder(folder);
  } catch (error) {
    throw new InputError(
      `Cannot set up TensorFlow in "${folder}": ${messageOf(error)}. ` +
        "Name a writable folder in FAIRSTEP_CACHE",
    );
  }
}

function compilerArguments(draft: string): string[] {
  const source = join(
    dirname(fileURLToPath(import.meta.resolve("@tensorflow/tfjs-node-gpu/package.json"))),
    "binding",
  );
  const library = join(draft, PACKAGES_FOLDER, "tensorflow");
  return [
    ["-std=c++17", "-O2", "-w", "-shared", "-fPIC", "-DNAPI_VERSION=8"],
    ["-I", headers.include_dir, "-I", join(library, "include")],
    [join(source, "tfjs_backend.cc"), join(source, "tfjs_binding.cc")],
    ["-L", library, "-l:libtensorflow_cc.so.2", "-l:libtensorflow_framework.so.2"],
    [`-Wl,-rpath,$ORIGIN/${PACKAGES_FOLDER}/tensorflow`, "-o", join(draft, BINDING_FILE)],
  ].flat();
}

async function run(
  command: string,
  args: string[],
  remedy: string,
  env: Record<string, string> = {},
): Promise<void> {
  const cause = await Promise.try(() => new Deno.Command(command, { args, env }).output()).then(
    ({ success, stderr }) =>
      success ? undefined : new TextDecoder().decode(stderr).trim().split("\n").slice(-3).join(" "),
    messageOf,
  );
  if (cause !== undefined) {
    throw new RunError(`Cannot set up TensorFlow: "${command}" failed (${cause}). ${remedy}`);
  }
}
