/** A test keeps this equal to the version in deno.json, package.json and CITATION.cff. */
export const VERSION = "0.1.0";
