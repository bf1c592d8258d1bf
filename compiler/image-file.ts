import type * as Crypto from "node:crypto";
import { createRequire } from "node:module";
import * as z from "zod/mini";
import { InputError, type SourceFile } from "./diagnostic.ts";
import { restoreRanges } from "./dynamic.ts";
import { checkImage } from "./emit/check.ts";
import { imageSchema1, migrateImage } from "./image/migrate.ts";
import { decodeReference, encodeReference } from "./image/reference.ts";
import { IMAGE_FORMAT, IMAGE_VERSION, type Image, imageSchema, type SavedImage } from "./image/schema.ts";
import { TableWriter, tablesSchema, unpack } from "./image/tables.ts";
import { Origins, placeOfOrigin } from "./origins.ts";

/** As much of a file as it takes to put the records back into its chains. */
const packedSchema = z.looseObject({
  program: z.looseObject({ hyperOps: z.array(z.looseObject({ chain: z.optional(z.looseObject({})) })) }),
  tables: tablesSchema,
});

/** Of the content, and not of its spacing. */
function checksumOf(json: string): string {
  // Loaded here, so that a run from source does not wait for it.
  const { createHash }: typeof Crypto = createRequire(import.meta.url)("node:crypto");
  return createHash("sha256").update(json).digest("hex").slice(0, 16);
}

/** The reference IR as plain data, with the places that it and the program refer to. */
export function withSavedReference(image: Image): Pick<SavedImage, "reference" | "sources" | "origins"> {
  const origins = new Origins();
  for (const [index, { name }] of image.origins.entries()) origins.of(placeOfOrigin(image, index), name);
  const reference = encodeReference(image.reference, origins);
  const sources = origins.sources.map(({ name, text, builtIn }) => ({ name, text, builtIn }));
  return { reference, sources, origins: origins.list };
}

export function saveImage(image: Image): string {
  const saved: SavedImage = { format: IMAGE_FORMAT, version: IMAGE_VERSION, ...image, ...withSavedReference(image) };
  const writer = new TableWriter();
  const hyperOps = saved.program.hyperOps.map((each) => ({ ...each, chain: each.chain && writer.pack(each.chain) }));
  const text = JSON.stringify({ ...saved, program: { ...saved.program, hyperOps }, tables: writer.tables });
  return `${text.slice(0, -1)},"checksum":"${checksumOf(text)}"}\n`;
}

function parse<Schema extends z.ZodMiniType>(schema: Schema, content: unknown): z.infer<Schema> {
  const parsed = z.safeParse(schema, content);
  if (parsed.success) return parsed.data;
  const [{ path, code }] = parsed.error.issues;
  const field = path.length > 0 ? `'${path.join(".")}'` : "its top level";
  throw new Error(`${field} ${code === "unrecognized_keys" ? "has an unknown field" : "is missing or wrong"}`);
}

function parseCurrent(content: unknown): SavedImage {
  parse(z.object({ version: imageSchema.shape.version }), content);
  const { tables, program, ...rest } = parse(packedSchema, content);
  const hyperOps = program.hyperOps.map((each) => (each.chain ? { ...each, chain: unpack(each.chain, tables) } : each));
  return parse(imageSchema, { ...rest, program: { ...program, hyperOps } });
}

/** No C source starts with a brace. */
export function looksLikeImage({ text }: SourceFile): boolean {
  return /^\s*\{/.test(text);
}

export function loadImage({ name, text }: SourceFile): Image {
  const damaged = (how: string): InputError =>
    new InputError(`the image '${name}' is damaged: ${how}; compile the source again`);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    if (text.includes(`"${IMAGE_FORMAT}"`)) throw damaged("it is cut short, or is no longer valid JSON");
    throw new InputError(`'${name}' is not an image: it is not valid JSON`);
  }
  const header = z.safeParse(
    z.object({ format: z.literal(IMAGE_FORMAT), version: z.optional(z.unknown()) }),
    json,
  ).data;
  if (!header) throw new InputError(`'${name}' is not an image; 'fabric compile --emit image' writes one`);
  if (typeof header.version === "number" && header.version > IMAGE_VERSION) {
    throw new InputError(
      `'${name}' is an image of version ${header.version}, and this release reads up to ${IMAGE_VERSION}; use a newer fabric`,
    );
  }
  const { checksum, ...content } = json as Record<string, unknown>;
  try {
    const parsed = header.version === 1 ? parse(imageSchema1, content) : parseCurrent(content);
    if (checksum !== undefined && checksum !== checksumOf(JSON.stringify(content)))
      throw new Error(
        "its content does not match its 'checksum' (remove that field from an image that you have edited)",
      );
    const saved = parsed.version === 1 ? migrateImage(parsed) : parsed;
    const { format: _format, version: _version, ...fields } = saved;
    const image = { ...fields, reference: decodeReference(saved) };
    checkImage(image);
    restoreRanges(image);
    return image;
  } catch (error) {
    throw damaged((error as Error).message);
  }
}
