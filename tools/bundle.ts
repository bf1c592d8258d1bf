import type { BuildOptions } from "esbuild";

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
