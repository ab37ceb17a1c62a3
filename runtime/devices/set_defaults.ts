/** Sets environment variables that a native library reads as it loads. The user's own values win. */
export function setDefaults(variables: Record<string, string>): void {
  for (const [name, value] of Object.entries(variables)) {
    if (!Deno.env.get(name)) Deno.env.set(name, value);
  }
}
