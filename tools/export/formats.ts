import { extname } from "node:path";

export const FORMATS = ["text", "dot", "svg"] as const;

export type Format = (typeof FORMATS)[number];

const EXTENSIONS: Record<string, Format | undefined> = { ".dot": "dot", ".gv": "dot", ".svg": "svg" };

export function formatOf(path = ""): Format {
  return EXTENSIONS[extname(path).toLowerCase()] ?? "text";
}
