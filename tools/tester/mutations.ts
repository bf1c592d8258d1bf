import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { InputError } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { Random } from "../../compiler/random.ts";
import { PRESETS } from "../../fabric/arch/presets.ts";
import { printArchitecture } from "../architecture.ts";
import { writerFor } from "../data/formats.ts";
import { readSource } from "../kernels.ts";
import { runJson } from "../report/json.ts";
import { formatDiagnostic } from "../report/text.ts";
import { RunFailure } from "../run/checked.ts";
import { type JobOptions, openJob } from "../run/job.ts";
import { runJob } from "../run/run-job.ts";
import { INTRUDERS, mutatedBytes, mutatedText } from "./mutate.ts";

/** Our own samples, a little damaged. Each must soon give a result, or an error that says where the trouble is. */

type Kind = keyof typeof INTRUDERS;

export interface Mutant {
  kind: Kind;
  name: string;
  bytes: Uint8Array;
}

const SECONDS = 5;
/** Many a mutant never ends. */
const MAX_CYCLES = 20_000;
const SHARES: Kind[] = ["c", "c", "c", "c", "script", "script", "data", "data", "architecture", "architecture"];
/** It is there to strain the compiler's budgets, and takes seconds as it is. */
const SLOW_SAMPLE = "long-body.c";

function filesIn(...folders: string[]): [string, Buffer][] {
  return folders.flatMap((folder) =>
    readdirSync(packagePath(folder))
      .sort()
      .flatMap((name): [string, Buffer][] =>
        /\.\w+$/.test(name) && name !== SLOW_SAMPLE ? [[name, readFileSync(packagePath(folder, name))]] : [],
      ),
  );
}

function writtenArrays(): [string, Buffer][] {
  return ["csv", "tsv", "mtx", "npy", "json"].flatMap((format) =>
    [false, true].map((complex): [string, Buffer] => {
      const pieces = writerFor(`a.${format}`)({
        name: "A",
        element: "f32",
        shape: complex ? [3, 3, 2] : [3, 3],
        complex,
        at: (index) => index / 4 - 1,
      });
      return [
        `${complex ? "complex" : "real"}.${format}`,
        Buffer.concat([...pieces].map((piece) => Buffer.from(piece))),
      ];
    }),
  );
}

let samples: Record<Kind, [name: string, bytes: Buffer][]> | undefined;

function samplesOf(kind: Kind): [string, Buffer][] {
  if (!samples) {
    const files = filesIn(
      "examples",
      ...["kernels", "programs", "c", "scripts", "inputs"].map((name) => `test/samples/${name}`),
    );
    const ending = (pattern: RegExp): [string, Buffer][] => files.filter(([name]) => pattern.test(name));
    const printed = [...PRESETS].map(([name, { architecture }]): [string, Buffer] => [
      `${name}.yaml`,
      Buffer.from(printArchitecture(name, architecture)),
    ]);
    samples = {
      c: ending(/\.c$/),
      script: ending(/\.[jt]s$/),
      data: [...ending(/\.(csv|mtx)$/), ...writtenArrays()],
      architecture: [...ending(/\.yaml$/), ...printed],
    };
  }
  return samples[kind];
}

export function mutantFor(seed: number): Mutant {
  const random = new Random(seed, "mutation");
  const kind = SHARES[seed % SHARES.length];
  const [sample, bytes] = random.pick(samplesOf(kind));
  const name = `${sample.slice(0, -extname(sample).length)}-${seed}${extname(sample)}`;
  if (sample.endsWith(".npy") || random.below(10) === 0) return { kind, name, bytes: mutatedBytes(bytes, random) };
  // A change within a comment would test nothing.
  const comment = kind === "architecture" ? /(^| )#.*/gm : /\/\*[\s\S]*?\*\/|\/\/(?! fabric).*/g;
  return {
    kind,
    name,
    bytes: Buffer.from(mutatedText(bytes.toString().replace(comment, ""), INTRUDERS[kind], random)),
  };
}

/** The source and the options that put a mutant to use. */
function useOf({ kind, name }: Mutant, path: string): [source: string | undefined, options: JobOptions] {
  if (kind === "architecture") return ["void k(float x[6]) { for (int i = 0; i < 6; i++) x[i] *= 3; }", { arch: path }];
  if (kind !== "data") return [undefined, {}];
  const type = /complex|hermitian/.test(name) ? "float _Complex" : "float";
  return [`void k(int m, int n, ${type} A[m][n]) { A[m - 1][n - 1] += 1; }`, { in: [["A", path]] }];
}

function attempt(mutant: Mutant, path: string): string {
  const [text, options] = useOf(mutant, path);
  try {
    const job = openJob([text ? { name: "k.c", text } : readSource(path)], { ...options, effort: 0 });
    const run = runJob(job, { maxCycles: MAX_CYCLES });
    runJson(run, []);
    if (run.mismatch) throw new Error(`wrong result: ${run.mismatch}`);
    return "a checked result";
  } catch (error) {
    if (!(error instanceof InputError || error instanceof RunFailure)) throw error;
    if (!formatDiagnostic("error", error).includes(mutant.name) && !error.place)
      throw new Error(`an error without a place: ${error.message}`);
    return error instanceof InputError ? "refused, with its place" : "stopped while it ran, with its place";
  }
}

export function checkMutant(seed: number): { verdicts?: string[]; failure?: string } {
  const mutant = mutantFor(seed);
  const folder = mkdtempSync(join(tmpdir(), "fabric-"));
  const [began, used] = [performance.now(), process.cpuUsage()];
  try {
    writeFileSync(join(folder, mutant.name), mutant.bytes);
    const verdict = attempt(mutant, join(folder, mutant.name));
    // Other work on the machine lengthens the first, and other threads the second.
    const { user, system } = process.cpuUsage(used);
    const seconds = Math.min((performance.now() - began) / 1e3, (user + system) / 1e6);
    return seconds > SECONDS
      ? { failure: `it took ${seconds.toFixed(1)} s` }
      : { verdicts: [`${mutant.kind}: ${verdict}`] };
  } catch (error) {
    return { failure: error instanceof Error ? error.message : String(error) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
