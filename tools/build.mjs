import { chmodSync } from "node:fs";
import { build } from "esbuild";

// One file starts far faster than the hundreds of modules that go into it.
await build({
  entryPoints: ["tools/cli/main.ts"],
  outfile: "dist/fabric.js",
  bundle: true,
  platform: "node",
  format: "esm",
  target: "node20",
  logLevel: "warning",
  banner: {
    js: [
      "#!/usr/bin/env node",
      'import { createRequire as requireFrom } from "node:module";',
      "const require = requireFrom(import.meta.url);",
    ].join("\n"),
  },
});
chmodSync("dist/fabric.js", 0o755);
