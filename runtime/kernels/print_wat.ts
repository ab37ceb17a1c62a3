import { range } from "../support/arrays.ts";
import type { Index } from "./affine_index.ts";
import { ARGUMENTS, type Expression, type KernelCode, type Statement, type VectorFormat } from "./builder.ts";
import { CALL_WORDS } from "./calls.ts";

export const MOST_WASM_PAGES = 65536;

const get = (name: string): string => `(local.get $${name})`;
const int = (value: number): string => `(i32.const ${value})`;

function indexValue({ multiples }: Index, scale: number, constant: number): string {
  return [...multiples].reduce(
    (total, [id, multiple]) => `(i32.add ${total} (i32.mul ${get(`i${id}`)} ${int(multiple * scale)}))`,
    int(constant * scale),
  );
}

/** The kernel's constants are added to `constants`, and each is read from a local that is named by its index there. */
function kernelPrinter({ bytes }: VectorFormat, constants: number[]): (line: Statement) => string {
  const shape = `f${8 * bytes}x${16 / bytes}`;
  const zero = "(v128.const i64x2 0 0)";

  // A load or store can add a constant offset at no cost. That is safe only if neither part is negative.
  const place = (address: Index, lane = ""): string =>
    address.constant >= 0 && [...address.multiples.values()].every((multiple) => multiple >= 0)
      ? `offset=${address.constant * bytes} ${lane} ${indexValue(address, bytes, 0)}`
      : `${lane} ${indexValue(address, bytes, address.constant)}`;

  const expression = (value: Expression): string => {
    if ("address" in value) {
      return `(v128.load${value.op === "load" ? "" : `${8 * bytes}_splat`} ${place(value.address)})`;
    }
    if (value.op === "constant") {
      if (value.value === 0) return zero;
      if (!constants.includes(value.value)) constants.push(value.value);
      return get(`c${constants.indexOf(value.value)}`);
    }
    const [a, b, c] = value.inputs.map((id) => get(`v${id}`));
    switch (value.op) {
      case "shuffle": {
        const picks = value.picks.flatMap((lane) => range(bytes).map((i) => lane * bytes + i));
        return `(i8x16.shuffle ${picks.join(" ")} ${a} ${b})`;
      }
      case "max":
      case "min":
        return `(${shape}.p${value.op} ${b} ${a})`;
      case "fma":
        return `(${shape}.relaxed_madd ${a} ${b} ${c})`;
      case "gate":
        return `(v128.and (${shape}.gt ${a} ${zero}) ${b})`;
      case "copy":
        return a;
      default:
        return `(${shape}.${value.op} ${a} ${b ?? ""})`;
    }
  };

  return function statement(line: Statement): string {
    switch (line.kind) {
      case "assign":
        return `(local.set $v${line.target} ${expression(line.value)})`;
      case "store":
        return `(v128.store ${place(line.address)} ${get(`v${line.value}`)})`;
      case "storeFirst":
        return `(v128.store${8 * bytes}_lane ${place(line.address, "0")} ${get(`v${line.value}`)})`;
      case "lookUp":
        return `(local.set $i${line.target} (i32.load ${place(line.address)}))`;
      case "loop": {
        const i = `i${line.counter}`;
        const count = indexValue(line.count, 1, line.count.constant);
        return `(local.set $${i} ${int(0)}) (loop\n${line.body.map(statement).join("\n")}\n` +
          `(br_if 0 (i32.lt_s (local.tee $${i} (i32.add ${get(i)} ${int(1)})) ${count})))`;
      }
    }
  };
}

/** A WebAssembly module in text form that imports a shared memory and exports `run(calls, length)`. */
export function printWat(kernels: KernelCode[], format: VectorFormat): string {
  const parameters = range(ARGUMENTS).map((i) => `(param $i${i} i32)`).join(" ");
  const functions = kernels.map(({ body, vectors, integers }, id) => {
    const constants: number[] = [];
    const code = body.map(kernelPrinter(format, constants));
    const shape = `f${8 * format.bytes}x${format.lanes}`;
    const splat = (value: number) =>
      `(v128.const ${shape}${` ${value.toExponential()}`.repeat(format.lanes)})`;
    return [
      // V8 builds a literal anew at every use. A mutable global is read once, and then stays in a register.
      ...constants.map((value, i) => `(global $k${id + 1}c${i} (mut v128) ${splat(value)})`),
      `(func $k${id + 1} ${parameters}`,
      ...range(integers).slice(ARGUMENTS).map((i) => `(local $i${i} i32)`),
      ...range(vectors).map((i) => `(local $v${i} v128)`),
      ...constants.map((_, i) => `(local $c${i} v128)`),
      ...constants.map((_, i) => `(local.set $c${i} (global.get $k${id + 1}c${i}))`),
      ...code,
      ")",
    ].join("\n");
  });
  const word = (i: number) => `(i32.load offset=${4 * i} ${get("call")})`;
  const argument = (i: number) =>
    `(i32.add ${word(2 + i)} (select ${get("offset")} ${int(0)} (i32.and ${word(1)} ${int(1 << i)})))`;
  const increase = (name: string, by: number) => `(local.set $${name} (i32.add ${get(name)} ${int(by)}))`;
  return `(module
(import "env" "memory" (memory 1 ${MOST_WASM_PAGES} shared))
(type $kernel (func ${parameters}))
(table ${kernels.length + 1} ${kernels.length + 1} funcref)
(elem ${int(1)} ${kernels.map((_, id) => `$k${id + 1}`).join(" ")})
${functions.join("\n")}
(func $walk (param $call i32) (param $length i32) (param $offset i32) (local $i i32)
  (local.set $call (i32.mul ${get("call")} ${int(format.bytes)}))
  (loop $calls (if ${get("length")} (then
    (if ${word(0)}
      (then (call_indirect (type $kernel) ${range(ARGUMENTS).map(argument).join(" ")} ${word(0)}))
      (else (local.set $i ${int(0)}) (loop $repeats (if (i32.lt_s ${get("i")} ${word(5)}) (then
        (call $walk ${word(2)} ${word(3)} (i32.add ${argument(2)} (i32.mul ${get("i")} ${word(6)})))
        ${increase("i", 1)} (br $repeats))))))
    ${increase("call", 4 * CALL_WORDS)} ${increase("length", -1)} (br $calls)))))
(func (export "run") (param $call i32) (param $length i32)
  (call $walk ${get("call")} ${get("length")} ${int(0)})))`;
}
