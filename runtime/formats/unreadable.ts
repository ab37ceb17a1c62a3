import { InputError } from "../support/errors.ts";

/** Why a file cannot be read, as `<cause>. <Remedy>`. `reading` adds the file's name. */
export class Unreadable extends Error {}

export function damaged(cause: string): Unreadable {
  return new Unreadable(`${cause}, so the file is damaged. Copy or write it again`);
}

/** Text from a file, made safe and short enough for a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text).replace(/\p{C}/gu, "?");
}

export function shapeText(shape: readonly (number | string)[]): string {
  return `[${shape.join(", ")}]`;
}

export async function reading<T>(path: string, read: () => T | Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    throw new InputError(`Cannot read ${JSON.stringify(path)}: ${error.message}`);
  }
}
