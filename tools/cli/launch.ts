import type * as Fs from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import type * as Path from "node:path";
import type * as Url from "node:url";
import type * as Vm from "node:vm";
import { setFlags } from "./tuning.ts";

/**
 * dist/fabric.js. It runs the command line's bundle from V8's compiled code, which spares each start the parsing of a
 * megabyte of text. Node 20 keeps such a cache only for a script, so the bundle is one, and cannot itself import.
 */

/** A digest of the bundle, from the build. V8 would take a cache of any text of the same length. */
declare const BUILD: string;

// An import of these would load all that they can ever need, such as streams.
const load = createRequire(import.meta.url);
const { accessSync, constants, readFileSync, renameSync, rmSync, writeFileSync }: typeof Fs = load("node:fs");
const { dirname }: typeof Path = load("node:path");
const { fileURLToPath }: typeof Url = load("node:url");
const { Script }: typeof Vm = load("node:vm");

const bundle = fileURLToPath(new URL("commands.cjs", import.meta.url));
const [command] = process.argv.slice(2);
/** Help needs little of the code, and so has a small cache of its own. */
const use = ["--help", "-h", "help", "--version", "-V"].includes(command) ? "help" : "run";
const cache = `${bundle}.${BUILD}-${process.version}-${process.arch}-${use}.cache`;

function cached(): Buffer | undefined {
  try {
    return readFileSync(cache);
  } catch {
    return undefined;
  }
}

/** What has been compiled by the end of a run serves the next. A folder that is not ours to write does without. */
function save(script: Vm.Script): void {
  const draft = `${cache}.${process.pid}`;
  try {
    accessSync(dirname(cache), constants.W_OK);
    // A cache serves only under the flags that it was made with.
    setFlags("standard");
    writeFileSync(draft, script.createCachedData());
    renameSync(draft, cache);
  } catch {
    rmSync(draft, { force: true });
  }
}

/** All else is in the bundle, so any other name comes from an `import()`, which awaits what it gets. */
function required(name: string): unknown {
  if (isBuiltin(name)) return load(name);
  // biome-ignore lint/suspicious/noThenProperty: the bundle copies what it gets, and a copy of a promise is none.
  return { then: (resolve: () => void, reject: () => void) => import(name).then(resolve, reject) };
}

const script = new Script(readFileSync(bundle, "latin1"), { filename: bundle, cachedData: cached() });
if (script.cachedDataRejected !== false && (use === "help" || command === "run"))
  process.on("exit", (status) => status === 0 && save(script));
script.runInThisContext()(required, import.meta.url);
// Last, since Node's own caches are bound to the flags too.
if (use === "run") setFlags("ours");
