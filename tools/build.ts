import { chmodSync } from "node:fs";
import { buildSync } from "esbuild";
import { BUNDLE } from "./bundle.ts";

buildSync({ ...BUNDLE, entryPoints: ["tools/cli/main.ts"], outfile: "dist/fabric.js" });
chmodSync("dist/fabric.js", 0o755);
