/** The lines of each file that exists, by its path. */
export type ReadSystemFiles = (paths: string[]) => Map<string, string[]>;

/**
 * Reads Linux's descriptions of the machine. Deno opens /proc and /sys only to a program with every permission, and
 * fairstep asks for fewer, so grep reads them. It runs on the same processors and in the same control groups.
 */
export const readSystemFiles: ReadSystemFiles = (paths) => {
  const files = new Map<string, string[]>();
  if (Deno.build.os !== "linux" || paths.length === 0) return files;
  const wanted = paths.toSorted((a, b) => b.length - a.length);
  for (const line of outputOf("grep", ["-sH", "", ...paths]).split("\n")) {
    const path = wanted.find((path) => line.startsWith(`${path}:`));
    if (path === undefined) continue;
    if (!files.has(path)) files.set(path, []);
    files.get(path)!.push(line.slice(path.length + 1));
  }
  return files;
};

/** Empty if the program is missing, or if a script that uses the library may not run any. */
export function outputOf(program: string, args: string[]): string {
  if (Deno.permissions.querySync({ name: "run" }).state !== "granted") return "";
  try {
    return new TextDecoder().decode(new Deno.Command(program, { args, stdin: "null" }).outputSync().stdout);
  } catch {
    return "";
  }
}

/** Undefined unless the environment gives a positive number. */
export function numberInEnvironment(variable: string): number | undefined {
  if (Deno.permissions.querySync({ name: "env", variable }).state !== "granted") return undefined;
  const value = Number(Deno.env.get(variable));
  return value > 0 ? value : undefined;
}
