// The few messages of onnx.proto that an export needs. The numbers are that file's field numbers.
import { PbfWriter } from "pbf";
import { bytesOf } from "../../runtime/support/arrays.ts";
import { VERSION } from "../../runtime/support/version.ts";
import { METADATA_FIELD } from "./onnx_origin.ts";

const IR_VERSION = 7;
const OPERATOR_SET = 13;
const FLOAT = 1;
const INT64 = 7;

/** Whole numbers alone or in a list, text, or `{ float }`. */
type Attribute = number | number[] | string | { float: number };

/** Text and nested messages are length-delimited, and numbers are varints. A field may repeat. */
type Field = [number, string | Uint8Array | number | { float: number }];

function message(...fields: Field[]): Uint8Array {
  const writer = new PbfWriter();
  for (const [field, value] of fields) {
    if (typeof value === "number") writer.writeVarintField(field, value);
    else if (typeof value === "string") writer.writeStringField(field, value);
    else if (value instanceof Uint8Array) writer.writeBytesField(field, value);
    else writer.writeFloatField(field, value.float);
  }
  return writer.finish();
}

const each = (field: number, values: Field[1][]): Field[] => values.map((value) => [field, value]);

function attribute(name: string, value: Attribute): Uint8Array {
  if (Array.isArray(value)) return message([1, name], ...each(8, value), [20, 7]);
  const [field, type] = typeof value === "number" ? [3, 2] : typeof value === "string" ? [4, 3] : [2, 1];
  return message([1, name], [field, value], [20, type]);
}

/** A float tensor whose first axis, `case`, is free. */
function batchOf(name: string, shape: number[]): Uint8Array {
  const axes = [message([2, "case"]), ...shape.map((size) => message([1, size]))];
  return message([1, name], [2, message([1, message([1, FLOAT], [2, message(...each(1, axes))])])]);
}

/** Collects constants and operators. Each method returns the name of the value that it made. */
export class OnnxGraph {
  readonly #nodes: Uint8Array[] = [];
  readonly #constants: Uint8Array[] = [];

  constant(values: Float32Array | BigInt64Array, shape: number[] = [values.length], name?: string): string {
    name ??= `constant${this.#constants.length}`;
    const type = values instanceof Float32Array ? FLOAT : INT64;
    this.#constants.push(message(...each(1, shape), [2, type], [8, name], [9, bytesOf(values)]));
    return name;
  }

  node(
    operator: string,
    inputs: string[],
    attributes: Record<string, Attribute> = {},
    name?: string,
  ): string {
    name ??= `${operator}${this.#nodes.length}`;
    const encoded = Object.entries(attributes).map(([key, value]) => attribute(key, value));
    this.#nodes.push(message(...each(1, inputs), [2, name], [3, name], [4, operator], ...each(5, encoded)));
    return name;
  }

  /** Entries `start` to `end` − 1 along an axis. */
  slice(value: string, axis: number, start: number, end: number): string {
    return this.node("Slice", [
      value,
      ...[start, end, axis].map((n) => this.constant(BigInt64Array.of(BigInt(n)))),
    ]);
  }

  /** The bytes of a model file. The shapes leave out the case axis. */
  encode(
    input: [name: string, shape: number[]],
    output: [name: string, shape: number[]],
    metadata: [key: string, value: string][],
  ): Uint8Array {
    const graph = message(
      ...each(1, this.#nodes),
      [2, "fairstep"],
      ...each(5, this.#constants),
      [11, batchOf(...input)],
      [12, batchOf(...output)],
    );
    return message(
      [1, IR_VERSION],
      [2, "fairstep"],
      [3, VERSION],
      [7, graph],
      [8, message([1, ""], [2, OPERATOR_SET])],
      ...each(METADATA_FIELD, metadata.map(([key, value]) => message([1, key], [2, value]))),
    );
  }
}
