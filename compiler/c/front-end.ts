import { type Diagnostic, InputError, nearest, type SourceFile } from "../diagnostic.ts";
import type { Module } from "../ir/ir.ts";
import type { Kernel } from "../kernel.ts";
import type { FunctionSymbol, TranslationUnit } from "./ast.ts";
import { libraryDefinition } from "./library.ts";
import { Linker } from "./linker.ts";
import { parse } from "./parse.ts";
import { type PreprocessOptions, preprocess } from "./preprocess.ts";
import { signatureOf } from "./signature.ts";

export interface FrontEndOptions extends PreprocessOptions {
  entry?: string;
  /** As after --size: the lengths of pointer parameters, by name. */
  sizes?: ReadonlyMap<string, string>;
}

function chooseEntry(units: readonly TranslationUnit[], linker: Linker, wanted: string | undefined): FunctionSymbol {
  const defined = units
    .flatMap(({ functions }) => functions)
    .filter((symbol) => symbol.body && linker.resolve(symbol) === symbol);
  const names = (symbols: FunctionSymbol[]): string[] => symbols.map(({ name }) => name);
  if (defined.length === 0) throw new InputError("the source defines no function");
  if (wanted !== undefined) {
    const found = defined.find(({ name }) => name === wanted);
    if (found) return found;
    throw new InputError(
      `--entry: no function is named '${wanted}'; the nearest is '${nearest(wanted, names(defined))}'`,
    );
  }
  const main = defined.find(({ name }) => name === "main");
  if (main) return main;
  const called = new Set(
    defined.flatMap((caller) =>
      [...caller.mentions].map((callee) => linker.resolve(callee)).filter((callee) => callee !== caller),
    ),
  );
  const uncalled = defined.filter((symbol) => !called.has(symbol));
  // An unused static helper, as headers have, is no candidate beside a public function.
  const visible = uncalled.filter(({ storage, inline }) => storage === "external" && !inline);
  const candidates = [visible, uncalled, defined].find((list) => list.length > 0) ?? defined;
  if (candidates.length === 1) return candidates[0];
  throw new InputError(
    `several functions could be the kernel (${names(candidates).slice(0, 12).join(", ")}); choose one with --entry`,
  );
}

/** Reads C sources, and lowers the kernel among their functions. */
export function readC(files: readonly SourceFile[], options: FrontEndOptions): Kernel {
  const warnings: Diagnostic[] = [];
  const parsed = files.map((file) => {
    const { tokens, pragmas, warnings: own } = preprocess(file, options);
    warnings.push(...own);
    return { unit: parse(tokens, file), pragmas };
  });
  const units = parsed.map(({ unit }) => unit);
  const linker = new Linker(units, libraryDefinition);
  const entry = chooseEntry(units, linker, options.entry);
  const module: Module = linker.link(entry);
  const { unit, pragmas } = parsed.find(({ unit }) => unit.functions.includes(entry)) ?? parsed[0];
  return { module, warnings, signature: signatureOf(entry, unit, pragmas, linker.globals, options.sizes ?? new Map()) };
}
