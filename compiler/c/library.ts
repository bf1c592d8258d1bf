import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { SourceFile } from "../diagnostic.ts";
import { packagePath, readText } from "../files.ts";
import { LIMITS } from "../limits.ts";
import type { FunctionSymbol, TranslationUnit, Variable } from "./ast.ts";
import { parse } from "./parse.ts";
import { preprocess } from "./preprocess.ts";

const FOLDER = packagePath("compiler", "c", "library");
const parsed = new Map<SourceFile, TranslationUnit>();
let sources: SourceFile[] | undefined;

/** A definition from the part of the C library that is written in C. A file is parsed when it is first needed. */
export function libraryDefinition(name: string): FunctionSymbol | Variable | undefined {
  sources ??= readdirSync(FOLDER).map((file) => ({
    ...readText(join(FOLDER, file), LIMITS.sourceBytes),
    name: `<${file}>`,
    builtIn: true,
  }));
  for (const source of sources.filter(({ text }) => text.includes(name))) {
    const unit = parsed.get(source) ?? parse(preprocess(source, { defines: [], includeDirs: [] }).tokens, source);
    parsed.set(source, unit);
    const defined = [...unit.functions.filter(({ body }) => body), ...unit.globals.filter(({ initial }) => initial)];
    const found = defined.find((symbol) => symbol.name === name && symbol.storage === "external");
    if (found) return found;
  }
  return undefined;
}
