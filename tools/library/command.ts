import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../compiler/diagnostic.ts";
import { isFile } from "../../compiler/files.ts";
import { type BundledKernel, bundledKernels, bundledText, copyKernel } from "../kernels.ts";
import { REPORT_SCHEMA, toJson } from "../report/json.ts";
import { aligned, plain } from "../report/text.ts";

export interface KernelsFlags {
  copy?: boolean;
  output?: string;
  json?: boolean;
}

function listing(kernels: BundledKernel[]): string {
  const rows = aligned(
    kernels.map(({ name, summary }) => [name, summary]),
    "left",
  );
  const lines = kernels.map(
    ({ family }, index) => `${family === kernels[index - 1]?.family ? "" : `\n${family}\n`}  ${rows[index]}\n`,
  );
  return `${lines.join("").trimStart()}\n'fabric run NAME' runs one. 'fabric kernels NAME --copy' copies it to NAME.c.\n`;
}

/** Returns what `fabric kernels` prints. */
export function kernelsCommand(name: string | undefined, { copy, output, json }: KernelsFlags): string {
  const kernels = bundledKernels().filter((kernel) => name === undefined || kernel.name === name);
  const document = (more: Record<string, string>): string => `${toJson({ schema: REPORT_SCHEMA, kernels, ...more })}\n`;
  const copying = copy || output !== undefined;
  if (name === undefined) {
    if (copying) throw new InputError("name the kernel to copy, as in 'fabric kernels matmul --copy'");
    return json ? document({}) : listing(kernels);
  }
  if (!copying) return json ? document({ text: bundledText(name) }) : bundledText(name);
  const target = output ?? ".";
  const file = existsSync(target) && !isFile(target) ? join(target, `${name}.c`) : target;
  copyKernel(name, file);
  return json ? document({ file }) : `copied ${name} to ${plain(file)}\n`;
}
