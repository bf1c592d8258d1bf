import type { Diagnostic, SourceFile } from "../diagnostic.ts";
import { chooseEntry } from "../entry.ts";
import type { Kernel } from "../kernel.ts";
import type { FunctionSymbol, TranslationUnit } from "./ast.ts";
import { strideOf } from "./frame.ts";
import { libraryDefinition } from "./library.ts";
import { Linker } from "./linker.ts";
import { parse } from "./parse.ts";
import { type Pragma, type PreprocessOptions, preprocess } from "./preprocess.ts";
import { signatureOf } from "./signature.ts";

export interface FrontEndOptions extends PreprocessOptions {
  entry?: string;
  /** As after --size: the lengths of pointer parameters, by name. */
  sizes?: ReadonlyMap<string, string>;
}

function entryOf(units: readonly TranslationUnit[], linker: Linker, wanted: string | undefined): FunctionSymbol {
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
  return chooseEntry(defined, wanted, [main ? [main] : [], visible, uncalled]);
}

/** The functions that hold a `#pragma scop`, and those that hold or follow a `#pragma fabric kernel`. */
function markedIn({ functions }: TranslationUnit, pragmas: readonly Pragma[]): FunctionSymbol[] {
  const defined = functions
    .flatMap((symbol) => (symbol.span ? { symbol, end: symbol.span[1] } : []))
    .sort((a, b) => a.end - b.end);
  const marks = pragmas.filter(
    ({ tokens: [first, second] }) => first.text === "scop" || (first.text === "fabric" && second?.text === "kernel"),
  );
  return [...new Set(marks.flatMap(({ position }) => defined.find(({ end }) => end > position)?.symbol ?? []))];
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
  const entry = entryOf(units, linker, options.entry);
  const main = units.flatMap(({ functions }) => functions).find(({ name, body }) => name === "main" && body);
  if (!main) {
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
    offloads,
    signature: {
      name: "main",
      parameters: [],
      globals: [],
      result: result.kind === "arithmetic" ? result.element : null,
    },
  };
}
