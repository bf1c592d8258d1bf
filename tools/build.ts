import { chmodSync, existsSync } from "node:fs";
import { buildSync } from "esbuild";
import { BUNDLE } from "./bundle.ts";

const present = (entries: Record<string, string>): Record<string, string> =>
  Object.fromEntries(Object.entries(entries).filter(([, path]) => existsSync(path)));

buildSync({
  ...BUNDLE,
  entryPoints: present({
    fabric: "tools/cli/main.ts",
    "dashboard-worker": "tools/dashboard/worker.ts",
    "sweep-worker": "tools/sweep/worker.ts",
  }),
  outdir: "dist",
});
chmodSync("dist/fabric.js", 0o755);

// Apart, so that only the interactive commands load Ink and React.
buildSync({
  ...BUNDLE,
  entryPoints: present({ dashboard: "tools/dashboard/app.ts", "array-viewer": "tools/designs/viewer.ts" }),
  outdir: "dist",
  alias: {
    "react-devtools-core": "./tools/dashboard/no-devtools.ts",
    "@alcalzone/ansi-tokenize": "./tools/dashboard/styled-characters.ts",
  },
  define: { "process.env.NODE_ENV": '"production"' },
});
