import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { buildSync } from "esbuild";
import { expect, test } from "vitest";
import { packagePath } from "../compiler/files.ts";

const inPackage = (path) => relative(packagePath(), path).replaceAll(sep, "/");

/** Each with the file that makes it. Imports of types count. */
function importsOf(folder) {
  const files = readdirSync(packagePath(folder), { recursive: true }).filter((file) => file.endsWith(".ts"));
  return files.flatMap((file) => {
    const path = packagePath(folder, file);
    const names = [...readFileSync(path, "utf8").matchAll(/(?:from|import\(?) ?"(\.[^"]*)"/g)];
    return names.map(([, name]) => ({ from: inPackage(path), to: inPackage(join(dirname(path), name)) }));
  });
}

test.each([
  ["fabric", /^fabric\//],
  ["compiler", /^(compiler|fabric\/arch|fabric\/isa)\//],
])("imports run one way: %s", (folder, allowed) => {
  const imports = importsOf(folder);
  expect(imports.length).toBeGreaterThan(50);
  expect(imports.filter(({ to }) => !allowed.test(to))).toEqual([]);
});

const COMPILER_ORDER = `
  limits.ts diagnostic.ts source-loop.ts numerals.ts random.ts files.ts entry.ts origins.ts layout.ts workspace.ts
  ir analysis passes
  formula.ts kernel.ts arguments.ts image dynamic.ts specialise.ts fast-math.ts offload.ts
  c script cfu
  affine loops schedule dataflow hyperops cost place lanes designs plan emit
  image-file.ts compile.ts`
  .trim()
  .split(/\s+/);

test("a folder or file of the compiler uses only those before it", () => {
  expect(readdirSync(packagePath("compiler")).sort()).toEqual(COMPILER_ORDER.toSorted());
  const rank = (path) => COMPILER_ORDER.indexOf(path.split("/")[1]);
  const inside = importsOf("compiler").filter(({ to }) => to.startsWith("compiler/"));
  expect(inside.filter(({ from, to }) => rank(to) > rank(from))).toEqual([]);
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
