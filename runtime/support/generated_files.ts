// A report's files are replaced by the next report, unless somebody has edited them. To tell which, a hidden record
// beside each set of files holds the checksums that they were written with.
import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { digest } from "./digest.ts";
import { InputError, messageOf, RunError } from "./errors.ts";
import { removeQuietly } from "./file_lock.ts";
import { readText } from "./read_text.ts";
import { writeAtomically } from "./write_atomically.ts";

/** The last line of each page. It marks a page as ours where there is no record, as in a folder of release 0.1.0. */
export const SIGNATURE = "<!-- Written by fairstep, which may replace it. -->\n";

/** A larger file is none of ours, and is not read to find that out. */
const MOST_BYTES = 2 ** 29;
/** A record comes with the folder, which may be anybody's, so it must not name a file elsewhere. */
const PLAIN_NAME = /^(figures\/)?[\w-][\w.-]*$/;

/** `unrecorded` was written by fairstep, but whether it has been edited since is unknown. */
type FileState = "absent" | "as written" | "unrecorded" | "edited" | "foreign";

/** The page `<name>.md` in a folder, with the files that are written together with it. */
export class GeneratedFiles {
  readonly #folder: string;
  readonly #recordPath: string;
  /** By file, as a path from the folder. While the set is being replaced, a file has its old and its new one. */
  readonly #checksums = new Map<string, string[]>();
  /** The figures of a page that has the signature and no record. Undefined for any other page. */
  readonly #unrecordedFigures?: string[];

  constructor(folder: string, name: string) {
    this.#folder = folder;
    this.#recordPath = join(folder, `.fairstep-${name}.json`);
    try {
      for (const [file, sums] of Object.entries(JSON.parse(readText(this.#recordPath, MOST_BYTES)))) {
        if (PLAIN_NAME.test(file) && Array.isArray(sums)) this.#checksums.set(file, sums);
      }
    } catch {
      const page = this.#textOf(`${name}.md`);
      if (!page.endsWith(SIGNATURE)) return;
      const links = page.matchAll(/(?<!\\)\]\((figures\/[a-z0-9-]+\.svg)\)/g);
      this.#unrecordedFigures = [...links].map(([, file]) => file);
    }
  }

  stateOf(file: string): FileState {
    if (!existsSync(join(this.#folder, file))) return "absent";
    const recorded = this.#checksums.get(file);
    if (recorded) return recorded.includes(this.#checksumOf(file)) ? "as written" : "edited";
    const isOurs = /\.(md|html)$/.test(file)
      ? this.#textOf(file).endsWith(SIGNATURE)
      : this.#unrecordedFigures && (dirname(file) === "." || this.#unrecordedFigures.includes(file));
    return isOurs ? "unrecorded" : "foreign";
  }

  /** Those of `files`, and of the last set's figures, that somebody else wrote or edited. */
  inTheWay(files: string[]): string[] {
    const figures = [...this.#checksums.keys()].filter((file) => dirname(file) === "figures");
    return [...files, ...figures].filter((file) => ["edited", "foreign"].includes(this.stateOf(file)));
  }

  /**
   * Writes the files in their order, and removes those that only the last set had. Any that is not known to be as
   * it was written is first copied to a folder under `earlier/`, whose path is then returned.
   */
  async replaceWith(files: Map<string, string>): Promise<string | undefined> {
    const fresh = new Map([...files].map(([file, text]) => [file, digest(new TextEncoder().encode(text))]));
    const stale = [...this.#checksums.keys(), ...this.#unrecordedFigures ?? []]
      .filter((file) => !files.has(file) && this.stateOf(file) !== "edited");
    const kept = this.#keep(
      [...files.keys(), ...stale].filter((file) =>
        !["absent", "as written"].includes(this.stateOf(file)) && this.#checksumOf(file) !== fresh.get(file)
      ),
    );

    // A run that is killed in between leaves some old files and some new ones, and neither have been edited.
    const either = new Map(this.#checksums);
    for (const [file, checksum] of fresh) either.set(file, [...either.get(file) ?? [], checksum]);
    await this.#record(either);
    for (const [file, text] of files) await writeAtomically(join(this.#folder, file), text);
    for (const file of stale) removeQuietly(join(this.#folder, file));
    await this.#record(new Map([...fresh].map(([file, checksum]) => [file, [checksum]])));
    return kept;
  }

  #keep(files: string[]): string | undefined {
    if (files.length === 0) return undefined;
    const folder = join(
      this.#folder,
      "earlier",
      `replaced-${new Date().toISOString().replace(/[:.]/g, "-")}`,
    );
    for (const file of files) {
      const path = join(this.#folder, file);
      try {
        Deno.mkdirSync(dirname(join(folder, file)), { recursive: true });
        Deno.copyFileSync(path, join(folder, file));
      } catch (error) {
        throw new RunError(
          `Cannot keep a copy of ${JSON.stringify(path)}: ${messageOf(error)}. Move it out of the way`,
        );
      }
    }
    return folder;
  }

  #record(checksums: Map<string, string[]>): Promise<void> {
    return writeAtomically(this.#recordPath, `${JSON.stringify(Object.fromEntries(checksums))}\n`);
  }

  #checksumOf(file: string): string {
    const path = join(this.#folder, file);
    const facts = statSync(path);
    return facts.isFile() && facts.size <= MOST_BYTES ? digest(readFileSync(path)) : "";
  }

  #textOf(file: string): string {
    try {
      return readText(join(this.#folder, file), MOST_BYTES);
    } catch {
      return "";
    }
  }
}

/** Refuses, before any work is done, a folder where the set `name` with these `files` would replace the user's work. */
export function refuseReplacing(folder: string, name: string, files: string[]): void {
  const generated = new GeneratedFiles(folder, name);
  const [file] = generated.inTheWay(files);
  if (!file) return;
  const cause = generated.stateOf(file) === "edited" ? "has been edited" : "this command did not write it";
  throw new InputError(
    `Cannot write ${JSON.stringify(join(folder, file))}: it exists already, and ${cause}. ` +
      "Choose another --out, or add --force to replace it",
  );
}
