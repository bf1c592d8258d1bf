import type { Node } from "@babel/types";
import type { ElementType } from "../../fabric/isa/values.ts";
import { InputError, type Place } from "../diagnostic.ts";
import { placeOf, unsupported } from "./parse.ts";
import type { Definition, Program } from "./program.ts";

export const TYPED_ARRAYS = new Map<string, ElementType>([
  ["Float64Array", "f64"],
  ["Float32Array", "f32"],
  ["Int32Array", "i32"],
  ["Uint32Array", "u32"],
  ["Int16Array", "i16"],
  ["Uint16Array", "u16"],
  ["Int8Array", "i8"],
  ["Uint8Array", "u8"],
  ["Uint8ClampedArray", "u8"],
]);

/** A plain `Array` of numbers is held as doubles. */
export function elementOf(className: string): ElementType {
  return TYPED_ARRAYS.get(className) ?? "f64";
}

export interface ParameterType {
  name: string;
  place: Place;
  /** `number`, `boolean`, `Array` or a typed array; undefined where the source does not say. */
  type: string | undefined;
  readonly: boolean;
  default: Node | undefined;
}

/** The types that the JSDoc comment before a function gives its parameters. */
function documentedTypes({ source }: Program, { statement }: Definition): Map<string, string> {
  const start = statement.start ?? 0;
  const previous = source.statements[source.statements.indexOf(statement) - 1]?.end ?? 0;
  const docs = source.comments.filter(
    (comment) => comment.value.startsWith("*") && (comment.start ?? 0) >= previous && (comment.end ?? 0) <= start,
  );
  const tags = docs.flatMap(({ value }) => [
    ...value.matchAll(/@(?:param|arg|argument)\s*\{([^{}]*)\}\s*\[?([\w$]+)/g),
  ]);
  return new Map(tags.map(([, type, name]) => [name, type]));
}

/** TypeScript and JSDoc spell these types alike, so both are read as text. */
function resolveType(program: Program, written: string): { type: string; readonly: boolean } {
  let text = written.trim();
  let readonly = false;
  for (let steps = 0; steps < 32; steps++) {
    const alias = program.aliases.get(text);
    const [, inner, element] = /^(?:Readonly\s*<(.*)>|readonly\s(.*))$/s.exec(text) ?? [];
    if (alias) text = program.source.file.text.slice(alias.start ?? 0, alias.end ?? 0);
    else if (inner || element) [text, readonly] = [(inner ?? element).trim(), true];
    else break;
  }
  text = text.replace(/\s/g, "");
  if (/^(number\[\]|(Readonly)?Array(Like)?\.?<number>)$/.test(text)) return { type: "Array", readonly };
  return { type: text.replace(/<ArrayBuffer(Like)?>$/, ""), readonly };
}

export function parameterTypes(program: Program, entry: Definition): ParameterType[] {
  const { file } = program.source;
  const documented = documentedTypes(program, entry);
  return entry.node.params.map((parameter): ParameterType => {
    const [id, initial] = parameter.type === "AssignmentPattern" ? [parameter.left, parameter.right] : [parameter];
    if (id.type !== "Identifier") throw unsupported(file, id);
    const { name, typeAnnotation: annotation } = id;
    const place = placeOf(file, id);
    const written = annotation
      ? file.text.slice((annotation.start ?? 0) + 1, annotation.end ?? 0)
      : documented.get(name);
    if (written === undefined) {
      const type = initial?.type === "BooleanLiteral" ? "boolean" : undefined;
      return { name, place, type, readonly: false, default: initial };
    }
    const { type, readonly } = resolveType(program, written);
    if (!TYPED_ARRAYS.has(type) && !/^(number|boolean|Array)$/.test(type)) {
      const allowed = "numbers, booleans or flat arrays of numbers, such as Float64Array";
      throw new InputError(
        `'${name}' is '${type.slice(0, 60)}', but the kernel's parameters must be ${allowed}`,
        place,
      );
    }
    return { name, place, type, readonly, default: initial };
  });
}
