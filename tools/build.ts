import { chmodSync } from "node:fs";
import { buildSync } from "esbuild";
import { BUNDLE } from "./bundle.ts";

buildSync({ ...BUNDLE, entryPoints: ["tools/cli/main.ts"], outfile: "dist/fabric.js" });
chmodSync("dist/fabric.js", 0o755);

// Apart, so that only `fabric watch` loads Ink and React.
buildSync({ ...BUNDLE, entryPoints: ["tools/dashboard/worker.ts"], outfile: "dist/dashboard-worker.js" });
buildSync({
  ...BUNDLE,
  entryPoints: ["tools/dashboard/app.ts"],
  outfile: "dist/dashboard.js",
  alias: {
    "react-devtools-core": "./tools/dashboard/no-devtools.ts",
    "@alcalzone/ansi-tokenize": "./tools/dashboard/styled-characters.ts",
  },
  define: { "process.env.NODE_ENV": '"production"' },
});
