import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../files.ts";

/** Our own standard headers. */
export const HEADERS = packagePath("compiler", "c", "include");

/** The end of a message about an unknown name: which standard header declares it, if one does. */
export function includeAdvice(name: string): string {
  if (!/^\w{3,}$/.test(name)) return "";
  const declaration = new RegExp(
    `^#define ${name}\\b|^[a-z][^(\\n]*[ *]${name}[(;]|^__MATH\\w*\\(${name.replace(/f$/, "")}f?\\)`,
    "m",
  );
  const found = readdirSync(HEADERS)
    .filter((header) => header.endsWith(".h"))
    .find((header) => declaration.test(readFileSync(join(HEADERS, header), "utf8")));
  return found ? `; add #include <${found}>` : "";
}
