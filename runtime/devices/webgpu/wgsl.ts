// Small pieces of WGSL text that every generator needs.

/** The nearest float32, as a literal that may follow any operator. */
export function float(value: number): string {
  const rounded = Math.fround(value);
  if (!Number.isFinite(rounded)) throw new RangeError(`WGSL has no literal for ${value}`);
  const text = `${rounded.toExponential(8)}f`;
  return rounded < 0 ? `(${text})` : text;
}

/** Declares storage buffers in the order of binding, from entries such as `frames: "read_write array<f32>"`. */
export function storageBuffers(buffers: Record<string, `${"read" | "read_write"} ${string}`>): string {
  return Object.entries(buffers).map(([name, declared], binding) => {
    const [access, ...type] = declared.split(" ");
    return `@group(0) @binding(${binding}) var<storage, ${access}> ${name}: ${type.join(" ")};`;
  }).join("\n");
}
