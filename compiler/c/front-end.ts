import { InputError, type SourceFile } from "../diagnostic.ts";
import { chooseEntry } from "../entry.ts";
import type { Kernel } from "../kernel.ts";
import type { FunctionSymbol, TranslationUnit, Uses } from "./ast.ts";
import { strideOf } from "./frame.ts";
import { libraryDefinition } from "./library.ts";
import { Linker } from "./linker.ts";
import { parse } from "./parse.ts";
import type { Pragma } from "./pragmas.ts";
import { type PreprocessOptions, preprocess } from "./preprocess.ts";
import { signatureOf } from "./signature.ts";

export interface FrontEndOptions extends PreprocessOptions {
  entry?: string;
  /** The entry is a kernel, even if there is a `main`. */
  alone?: boolean;
  /** As after --size: the lengths of pointer parameters, by name. */
  sizes?: ReadonlyMap<string, string>;
}

function entryOf(
  units: readonly TranslationUnit[],
  linker: Linker,
  wanted: string | undefined,
  file: SourceFile,
): FunctionSymbol {
  const defined = units
    .flatMap(({ functions }) => functions)
    .filter((symbol) => symbol.body && linker.resolve(symbol) === symbol);
  const main = defined.find(({ name }) => name === "main");
  const called = new Set(
    defined.flatMap((caller) =>
      [...caller.mentions].map((callee) => linker.resolve(callee)).filter((callee) => callee !== caller),
    ),
  );
  const uncalled = defined.filter((symbol) => !called.has(symbol));
  // An unused static helper, as headers have, is no candidate beside a public function.
  const visible = uncalled.filter(({ storage, inline }) => storage === "external" && !inline);
  return chooseEntry(defined, wanted, [main ? [main] : [], visible, uncalled], file);
}

/** The functions that hold or follow a `#pragma fabric kernel`, and those other than `main` that hold a `#pragma scop`. */
function markedIn({ functions }: TranslationUnit, pragmas: readonly Pragma[]): FunctionSymbol[] {
  const defined = functions
    .flatMap((symbol) => (symbol.span ? { symbol, end: symbol.span[1] } : []))
    .sort((a, b) => a.end - b.end);
  const marks = pragmas.filter(
    ({ tokens: [first, second] }) => first.text === "scop" || (first.text === "fabric" && second?.text === "kernel"),
  );
  const marked = marks.flatMap(({ tokens, position }) => {
    const symbol = defined.find(({ end }) => end > position)?.symbol;
    return !symbol || (tokens[0].text === "scop" && symbol.regions?.length) ? [] : symbol;
  });
  return [...new Set(marked)];
}

/**
 * Setting errno takes tests and a store after each call of <math.h>. It is done only where a program could see it, and
 * not in kernels, nor in what they call, unless that code itself names errno.
 */
function errnoRule(
  units: readonly TranslationUnit[],
  linker: Linker,
  kernels: readonly Uses[],
): (code: Uses) => boolean {
  const functions = units.flatMap((unit) => unit.functions);
  const prints = functions.some(({ mentions }) => [...mentions].some(({ name }) => name === "perror"));
  if (!functions.some(({ namesErrno }) => namesErrno) && !(prints && kernels.length > 0)) return () => false;
  const timed = new Set(kernels);
  for (const { mentions } of timed) for (const callee of mentions) timed.add(linker.definitionOf(callee) ?? callee);
  return (code) => Boolean(code.namesErrno) || !timed.has(code);
}

/** Reads C sources, and lowers the kernel among their functions. */
export function readC(files: readonly SourceFile[], options: FrontEndOptions): Kernel {
  if (options.alone && options.entry === undefined)
    throw new InputError("--alone needs --entry, to name the function that runs");
  const parsed = files.map((file) => {
    const preprocessed = preprocess(file, options);
    return { unit: parse(preprocessed, file), pragmas: preprocessed.pragmas };
  });
  const units = parsed.map(({ unit }) => unit);
  const warnings = units.flatMap((unit) => unit.warnings);
  const linker = new Linker(units, libraryDefinition);
  const entry = entryOf(units, linker, options.entry, files[0]);
  const main = units.flatMap(({ functions }) => functions).find(({ name, body }) => name === "main" && body);
  if (!main || options.alone) {
    linker.setsErrno = errnoRule(units, linker, [entry]);
    const module = linker.link(entry, false, []);
    const { unit, pragmas } = parsed.find(({ unit }) => unit.functions.includes(entry)) ?? parsed[0];
    return {
      module,
      warnings,
      signature: signatureOf(entry, unit, pragmas, linker.globals, options.sizes ?? new Map()),
    };
  }

  const marked = options.entry === undefined ? parsed.flatMap(({ unit, pragmas }) => markedIn(unit, pragmas)) : [entry];
  const kernels = marked.includes(main) ? [] : marked;
  if (options.entry === undefined && !marked.includes(main)) linker.outlined = main.regions ?? [];
  linker.setsErrno = errnoRule(units, linker, [...kernels, ...linker.outlined]);
  linker.advice = `; to run a function without the rest of the program, give --entry ${entry === main ? (kernels[0]?.name ?? "NAME") : entry.name} --alone`;
  const module = linker.link(main, true, kernels);
  const offloads = kernels.map((symbol) => ({
    fn: linker.functionOf(symbol, symbol.place),
    strides: [
      undefined,
      ...symbol.type.parameters.map(({ type }) =>
        type.kind === "pointer" ? strideOf(type.to) : type.kind === "record" ? strideOf(type) : undefined,
      ),
    ],
  }));
  const { result } = main.type;
  return {
    module,
    warnings,
    offloads: [...offloads, ...linker.regions],
    signature: {
      name: "main",
      parameters: [],
      globals: [],
      result: result.kind === "arithmetic" ? result.element : null,
    },
  };
}
