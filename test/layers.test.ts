import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { buildSync } from "esbuild";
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

test("the command line loads no compiler, emulator or schema until a command needs it", () => {
  const options = { absWorkingDir: packagePath(), bundle: true, write: false, metafile: true, packages: "external" };
  const { inputs } = buildSync({
    ...options,
    entryPoints: ["tools/cli/main.ts"],
    platform: "node",
    format: "esm",
  }).metafile;
  const loaded = new Set(["tools/cli/main.ts"]);
  for (const file of loaded) {
    for (const { path, kind } of inputs[file]?.imports ?? []) if (kind === "import-statement") loaded.add(path);
  }
  expect(loaded).toContain("tools/cli/sweep.ts");
  expect([...loaded].filter((path) => /^(zod|yaml|compiler\/compile|fabric\/emulate)/.test(path))).toEqual([]);
});
