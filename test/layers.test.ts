import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { expect, test } from "vitest";
import { packagePath } from "../compiler/files.ts";

function importsOf(folder) {
  const files = readdirSync(packagePath(folder), { recursive: true }).filter((file) => file.endsWith(".ts"));
  return files.flatMap((file) => {
    const path = packagePath(folder, file);
    const names = [...readFileSync(path, "utf8").matchAll(/(?:from|import\(?) ?"(\.[^"]*)"/g)];
    return names.map(([, name]) => relative(packagePath(), join(dirname(path), name)).replaceAll(sep, "/"));
  });
}

test.each([
  ["fabric", /^fabric\//],
  ["compiler", /^(compiler|fabric\/arch|fabric\/isa)\//],
])("imports run one way: %s", (folder, allowed) => {
  const imports = importsOf(folder);
  expect(imports.length).toBeGreaterThan(50);
  expect(imports.filter((path) => !allowed.test(path))).toEqual([]);
});
