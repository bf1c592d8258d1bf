import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { InputError, nearest, type SourceFile } from "../compiler/diagnostic.ts";
import { isFile, packagePath, readText, reasonOf } from "../compiler/files.ts";
import { LIMITS } from "../compiler/limits.ts";

/** What a kernel's opening comment says of it. The summary is its first line. */
export type BundledKernel = Record<"name" | "summary" | "family" | "needs" | "source", string>;

function bundledNames(): string[] {
  const files = readdirSync(packagePath("kernels")).filter((file) => file.endsWith(".c"));
  return files.map((file) => file.slice(0, -2)).sort();
}

export function bundledText(name: string): string {
  const names = bundledNames();
  if (names.includes(name)) return readFileSync(packagePath("kernels", `${name}.c`), "utf8");
  throw new InputError(`no bundled kernel is named '${name}'; the nearest is '${nearest(name, names)}'`);
}

/** By family, and then by name. */
export function bundledKernels(): BundledKernel[] {
  const kernels = bundledNames().map((name) => {
    const comment = readFileSync(packagePath("kernels", `${name}.c`), "utf8").split("*/")[0];
    // An indented line continues the one above.
    const lines = comment.replace(/\r?\n \* {2,}/g, " ").split(/\r?\n \*/);
    const field = (label: string): string =>
      (lines.find((line) => line.startsWith(label)) ?? "").slice(label.length).trim();
    return {
      name,
      summary: field("/*"),
      family: field(" Family:"),
      needs: field(" Needs:"),
      source: field(" Source:"),
    };
  });
  return kernels.sort((a, b) => Number(a.family > b.family) - Number(a.family < b.family));
}

/** Never replaces what is at `path`. */
export function copyKernel(name: string, path: string): void {
  const text = bundledText(name);
  try {
    writeFileSync(path, text, { flag: "wx" });
  } catch (error) {
    const exists = (error as NodeJS.ErrnoException).code === "EEXIST";
    throw new InputError(
      `cannot write '${path}': ${exists ? "it exists; name another file with -o" : reasonOf(error)}`,
    );
  }
}

/** A file, or the bundled kernel of that name. The kernel wins over a file without an extension, such as a built program. */
export function readSource(name: string): SourceFile {
  const names = bundledNames();
  if (names.includes(name))
    return { ...readText(packagePath("kernels", `${name}.c`), LIMITS.sourceBytes), name: `kernels/${name}.c` };
  if (!isFile(name) && /^[\w-]+$/.test(name)) {
    throw new InputError(`'${name}' is neither a file nor a bundled kernel; the nearest is '${nearest(name, names)}'`);
  }
  return readText(name, /\.json$/i.test(name) ? LIMITS.dataFileBytes : LIMITS.sourceBytes);
}
