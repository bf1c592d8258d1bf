import { readdirSync, readFileSync } from "node:fs";
import { InputError, nearest, type SourceFile } from "../compiler/diagnostic.ts";
import { isFile, packagePath, readText } from "../compiler/files.ts";
import { LIMITS } from "../compiler/limits.ts";

function bundledNames(): string[] {
  const files = readdirSync(packagePath("kernels")).filter((file) => file.endsWith(".c"));
  return files.map((file) => file.slice(0, -2)).sort();
}

/** Each kernel's summary is the first line of its opening comment. */
export function bundledKernels(): { name: string; summary: string }[] {
  return bundledNames().map((name) => {
    const [first] = readFileSync(packagePath("kernels", `${name}.c`), "utf8").split("\n");
    return { name, summary: first.replace(/^\/\*|\*\/$/g, "").trim() };
  });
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
