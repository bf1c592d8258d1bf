import type { Arguments } from "../arguments.ts";
import type { FrontEndOptions } from "../c/front-end.ts";
import { InputError, type SourceFile } from "../diagnostic.ts";
import type { Kernel } from "../kernel.ts";
import { draftOf } from "./draft.ts";
import { parseScript } from "./parse.ts";
import { Program } from "./program.ts";
import { settle } from "./settle.ts";
import { signatureOf } from "./signature.ts";

/** Which of a script's numbers can be integers depends on its sizes, so its IR waits for them. */
export interface Script extends Omit<Kernel, "module"> {
  at(args: Arguments): Kernel;
}

/** Reads a TypeScript or JavaScript module, and the kernel that it exports. */
export function readScript(files: readonly SourceFile[], options: FrontEndOptions): Script {
  if (files.length > 1) throw new InputError("a script is compiled alone, without other files");
  if (options.defines.length + options.includeDirs.length > 0)
    throw new InputError("-D and -I are for C; a script has no preprocessor");
  const program = new Program(parseScript(files[0]));
  const entry = program.entry(options.entry);
  const draft = draftOf(program, entry);
  const signature = signatureOf(program, entry, draft, options.sizes ?? new Map());
  return { signature, warnings: [], at: (args) => settle(draft, signature, args) };
}
