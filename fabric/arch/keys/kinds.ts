import * as z from "zod/mini";

/** Each key's meaning, for `fabric arch`. (T) marks a default from the thesis, (A) one that we assume. */
export const DESCRIPTIONS = z.registry<{ text: string }>();

export function count(min: number, max: number, text: string): z.ZodMiniNumberFormat {
  const error = `must be a whole number from ${min} to ${max}`;
  const schema = z.int({ error }).check(z.minimum(min, { error }), z.maximum(max, { error }));
  DESCRIPTIONS.add(schema, { text });
  return schema;
}

export function cycles(text: string): z.ZodMiniNumberFormat {
  return count(1, 10_000, text);
}

export function powerOfTwo(min: number, max: number, text: string): z.ZodMiniNumberFormat {
  const error = `must be a power of two from ${min} to ${max}`;
  const schema = z.int({ error }).check(z.refine((n) => n >= min && n <= max && (n & (n - 1)) === 0, { error }));
  DESCRIPTIONS.add(schema, { text });
  return schema;
}

export function flag(text: string): z.ZodMiniBoolean {
  const schema = z.boolean({ error: "must be true or false" });
  DESCRIPTIONS.add(schema, { text });
  return schema;
}

export function described<Schema extends z.ZodMiniType>(schema: Schema, text: string): Schema {
  DESCRIPTIONS.add(schema, { text });
  return schema;
}

/** The values of some top-level keys. */
export type ValuesOf<Keys extends z.core.$ZodShape> = z.infer<z.ZodMiniObject<Keys, z.core.$strict>>;

/** What ties keys together: `key` is blamed with `error` unless `holds`. */
export interface Rule<Values> {
  key: string;
  error: string;
  holds(values: Values): boolean;
}
