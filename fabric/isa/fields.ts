import * as z from "zod/mini";

/** Fields that the parts of an image share. */

export const indexSchema = z.int32().check(z.minimum(0));
export const countSchema = z.int32().check(z.minimum(1));
export const wordsSchema = z.array(z.int32()).check(z.minLength(1), z.maxLength(2));

/** What the launcher can send to an instruction. */
export const constantFeedSchema = z.strictObject({ from: z.literal("constant"), words: wordsSchema });
export const inputFeedSchema = z.strictObject({ from: z.literal("input"), input: indexSchema });

export const memoryObjectSchema = z.strictObject({
  name: z.string(),
  address: indexSchema,
  bytes: indexSchema,
  stride: countSchema,
});
