import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { buildSync } from "esbuild";
import { BUNDLE, withConstantFunctions, writeTuned } from "./bundle.ts";
import { printJsonSchema } from "./json-schema.ts";

writeTuned({
  entryPoints: {
    api: "tools/api/index.ts",
    "check-worker": "tools/run/check-worker.ts",
    "dashboard-worker": "tools/dashboard/worker.ts",
    "sweep-worker": "tools/sweep/worker.ts",
  },
  outdir: "dist",
});
writeFileSync("dist/architecture.schema.json", printJsonSchema());

const tsc = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin", "tsc");
execFileSync(process.execPath, [tsc, "-p", "tools/api/tsconfig.json"], { stdio: "inherit" });

// The command line is a script, for tools/cli/launch.ts to run.
const [script] = buildSync({
  ...BUNDLE,
  entryPoints: ["tools/cli/main.ts"],
  write: false,
  format: "cjs",
  banner: {},
  define: { "import.meta.url": "moduleUrl" },
  supported: { "dynamic-import": false },
}).outputFiles;
const text = `(function (require, moduleUrl) {\n${withConstantFunctions(script.text)}})`;
// ASCII is read without decoding, and esbuild leaves other characters in regular expressions.
const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
writeFileSync("dist/commands.cjs", text.replace(/[\u0080-\uffff]/g, escaped));
const digest = createHash("sha256").update(text).digest("hex").slice(0, 12);
buildSync({
  ...BUNDLE,
  entryPoints: ["tools/cli/launch.ts"],
  outfile: "dist/fabric.js",
  banner: { js: "#!/usr/bin/env node" },
  define: { BUILD: JSON.stringify(digest) },
});
chmodSync("dist/fabric.js", 0o755);
for (const file of readdirSync("dist")) if (file.endsWith(".cache")) rmSync(`dist/${file}`);

// Apart, so that only the interactive commands load Ink and React.
buildSync({
  ...BUNDLE,
  entryPoints: { dashboard: "tools/dashboard/app.ts", "array-viewer": "tools/designs/viewer.ts" },
  outdir: "dist",
  alias: {
    "react-devtools-core": "./tools/dashboard/no-devtools.ts",
    "@alcalzone/ansi-tokenize": "./tools/dashboard/styled-characters.ts",
  },
  define: { "process.env.NODE_ENV": '"production"' },
});

// A first run leaves the compiled code for the next.
for (const args of [["--help"], ["run", "qrd"]]) spawnSync(process.execPath, ["dist/fabric.js", ...args]);
