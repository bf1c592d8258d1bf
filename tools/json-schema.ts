import * as z from "zod/mini";
import { DESCRIPTIONS } from "../fabric/arch/keys/kinds.ts";
import { PRESETS, REDEFINE } from "../fabric/arch/presets.ts";
import { ARCHITECTURE_VERSION, architectureSchema } from "../fabric/arch/schema.ts";

type Node = z.core.JSONSchema.BaseSchema;

function addDefaults({ properties = {} }: Node, values: object): void {
  for (const [key, value] of Object.entries(values)) {
    const node = properties[key] as Node;
    if (typeof value === "object" && !Array.isArray(value)) addDefaults(node, value);
    else node.default = value;
  }
}

/** What an editor needs to complete and check an architecture file. The rules that tie keys together are not in it. */
export function printJsonSchema(): string {
  const { properties, ...rest } = z.toJSONSchema(architectureSchema, {
    target: "draft-7",
    override({ zodSchema, jsonSchema }) {
      // A file gives only what it changes.
      delete jsonSchema.required;
      jsonSchema.description = DESCRIPTIONS.get(zodSchema)?.text;
    },
  });
  addDefaults({ properties }, REDEFINE);
  const own = {
    $schema: { type: "string", description: "where an editor finds this schema" },
    version: { const: ARCHITECTURE_VERSION, description: "of the file's format" },
    extends: { type: "string", description: "the preset or file to start from", examples: [...PRESETS.keys()] },
  };
  const technology = {
    type: ["string", "object"],
    description: "a technology file, or the coefficients that differ from the built-in ones",
  };
  return `${JSON.stringify({ title: "A fabric architecture", ...rest, properties: { ...own, ...properties, technology } }, null, 2)}\n`;
}
