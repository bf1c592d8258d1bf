import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { SourceFile } from "../diagnostic.ts";
import { packagePath, readText } from "../files.ts";
import { LIMITS } from "../limits.ts";
import type { FunctionSymbol, TranslationUnit, Variable } from "./ast.ts";
import { parse } from "./parse.ts";
import { preprocess } from "./preprocess.ts";
import type { FunctionType } from "./types.ts";

const FOLDER = packagePath("compiler", "c", "library");
const parsed = new Map<SourceFile, TranslationUnit>();
let sources: SourceFile[] | undefined;

function unitOf(source: SourceFile): TranslationUnit {
  return parse(preprocess(source, { defines: [], includeDirs: [] }), source);
}

/** The type of a function of ISO C, which gcc knows even without its header. */
export function standardPrototype(header: string, name: string): FunctionType | undefined {
  if (!/^(complex|ctype|math|stdio|stdlib|strings?|time)\.h$/.test(header)) return undefined;
  const unit = unitOf({ name: "<built-in>", text: `#include <${header}>\n`, builtIn: true });
  return unit.functions.find((symbol) => symbol.name === name)?.type;
}

/** A definition from the part of the C library that is written in C. A file is parsed when it is first needed. */
export function libraryDefinition(name: string): FunctionSymbol | Variable | undefined {
  sources ??= readdirSync(FOLDER).map((file) => ({
    ...readText(join(FOLDER, file), LIMITS.sourceBytes),
    name: `<${file}>`,
    builtIn: true,
  }));
  // A definition starts its line, or a line of a macro that makes both NAME and NAMEf.
  const heading = new RegExp(`^(\\S|  T )[^{\\n]*\\b${name.replace(/\W/g, ".").replace(/f$/, "")}f?\\b`, "m");
  for (const source of sources.filter(({ text }) => heading.test(text))) {
    const unit = parsed.get(source) ?? unitOf(source);
    parsed.set(source, unit);
    const defined = [...unit.functions.filter(({ body }) => body), ...unit.globals.filter(({ initial }) => initial)];
    const found = defined.find((symbol) => symbol.name === name && symbol.storage === "external");
    if (found) return found;
  }
  return undefined;
}
