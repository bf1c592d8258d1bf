import type { Node } from "@babel/types";
import type { SourceFile } from "../../compiler/diagnostic.ts";
import { draftOf } from "../../compiler/script/draft.ts";
import { parseScript } from "../../compiler/script/parse.ts";
import { bare, declaresType, Program } from "../../compiler/script/program.ts";
import { TYPED_ARRAYS } from "../../compiler/script/types.ts";
import type { Place } from "./places.ts";

/** Prepares a script kernel for Node, which before version 22 cannot run TypeScript. */

type Edit = [start: number, end: number, text: string];

function isNode(value: unknown): value is Node {
  return typeof value === "object" && value !== null && "type" in value && "start" in value;
}

function isOnlyTypes(node: Node): boolean {
  const exportsTypes = "exportKind" in node && node.exportKind === "type";
  const declared =
    node.type === "ExportNamedDeclaration" || node.type === "ExportDefaultDeclaration" ? node.declaration : node;
  return exportsTypes || Boolean(declared && (declaresType(declared) || ("declare" in declared && declared.declare)));
}

/** The edits that leave plain JavaScript. */
function withoutTypes(statements: readonly Node[]): Edit[] {
  const edits: Edit[] = [];
  const pending = [...statements];
  for (let node = pending.pop(); node; node = pending.pop()) {
    const [start, end] = [node.start ?? 0, node.end ?? 0];
    if (isOnlyTypes(node)) edits.push([start, end, ";"]);
    else if (node.type === "ExportNamedDeclaration" && !node.declaration) edits.push([start, end, ";"]);
    else if (node.type === "Identifier" && (node.typeAnnotation || node.optional)) edits.push([start, end, node.name]);
    else if (bare(node) !== node && "expression" in node && isNode(node.expression)) {
      const { expression } = node;
      const [from, to] = [expression.start ?? 0, expression.end ?? 0];
      // Parentheses around the operand go with the rest, and come back. Others could join it to the line before.
      edits.push([start, from, from > start ? "(" : ""], [to, end, from > start ? ")" : ""]);
      pending.push(expression);
    } else if (node.type.startsWith("TS")) edits.push([start, end, ""]);
    else pending.push(...Object.values(node).flat().filter(isNode));
  }
  return edits;
}

/** A module that defines `fabricKernel`, and what its harness must know of the arguments. */
export function scriptForNode(
  file: SourceFile,
  entryName: string,
  places: readonly Place[],
): { module: string; description: string } {
  const program = new Program(parseScript(file));
  const entry = program.entry(entryName);
  const { node } = entry;
  const edits = withoutTypes(program.source.statements);
  const isNamed = node.type === "FunctionDeclaration" && node.id;
  if (!isNamed)
    edits.unshift(
      [node.start ?? 0, node.start ?? 0, "(globalThis.fabricKernel = "],
      [node.end ?? 0, node.end ?? 0, ")"],
    );
  let module = "";
  let done = 0;
  for (const [start, end, text] of edits.sort((a, b) => a[0] - b[0] || a[1] - b[1])) {
    module += file.text.slice(done, start) + text;
    done = end;
  }
  module += `${file.text.slice(done)}\n;${isNamed ? `globalThis.fabricKernel = ${entry.name};` : ""}\n`;

  const { inputs } = draftOf(program, entry);
  const classOf = ({ name, element }: Place): string =>
    inputs.find((input) => input.name === name && TYPED_ARRAYS.has(input.type))?.type ??
    [...TYPED_ARRAYS].find(([, each]) => each === element)?.[0] ??
    "Uint8Array";
  const description = {
    places: places.map((place) => ({ type: classOf(place), bytes: place.input.length, changes: place.changes })),
    parameters: inputs.map(({ name, type }) => ({ type, place: places.findIndex((place) => place.name === name) })),
  };
  return { module, description: JSON.stringify(description) };
}
