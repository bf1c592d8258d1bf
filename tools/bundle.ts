import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { parse } from "@babel/parser";
import { type BuildOptions, buildSync, transformSync } from "esbuild";

/** One file starts far faster than the hundreds of modules that go into it. */
export const BUNDLE: BuildOptions = {
  bundle: true,
  platform: "node",
  format: "esm",
  target: "node20",
  // This puts the values of constants in place of their names, which V8 cannot do for a bundle's variables.
  minifySyntax: true,
  logLevel: "warning",
  banner: {
    js: [
      "#!/usr/bin/env node",
      'import { createRequire as requireFrom } from "node:module";',
      "const require = requireFrom(import.meta.url);",
    ].join("\n"),
  },
};

/**
 * Makes a bundle's functions constants. One that is declared could be replaced, so V8 looks it up at each call, even
 * where it has inlined it; that is up to a tenth of the time of an inner loop.
 */
export function withConstantFunctions(text: string): string {
  const { body } = parse(text, { sourceType: "unambiguous", attachComment: false }).program;
  const constants: string[] = [];
  const rest: string[] = [];
  const top = body[0]?.start ?? 0;
  let kept = top;
  for (const statement of body) {
    if (statement.type !== "FunctionDeclaration" || !statement.id) continue;
    const { start, end, id } = statement;
    constants.push(
      `const ${id.name} = ${text.slice(start ?? 0, id.start ?? 0)}${text.slice(id.end ?? 0, end ?? 0)};\n`,
    );
    rest.push(text.slice(kept, start ?? 0));
    kept = end ?? 0;
  }
  const result = [text.slice(0, top), ...constants, ...rest, text.slice(kept)].join("");
  // It throws if one of them is assigned to after all.
  transformSync(result, { logLevel: "silent", logOverride: { "assign-to-constant": "error" } });
  return result;
}

/** Writes bundles that compile or emulate. */
export function writeTuned(options: BuildOptions): void {
  for (const { path, text } of buildSync({ ...BUNDLE, ...options, write: false }).outputFiles) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, withConstantFunctions(text));
  }
}
