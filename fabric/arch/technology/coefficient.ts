import * as z from "zod/mini";

/** `calibrated` is fitted, so that the model gives a published total. */
const BASES = ["published", "scaled", "synthesised", "calibrated", "assumed"] as const;

const amount = { error: "must be a number from 0 to 1e12" };

export const coefficientSchema = z.strictObject({
  value: z.number(amount).check(z.minimum(0, amount), z.maximum(1e12, amount)),
  basis: z.enum(BASES, { error: `must be one of ${BASES.join(", ")}` }),
  source: z.string({ error: "must be text" }),
});

export type Coefficient = z.infer<typeof coefficientSchema>;

/** A built-in coefficient. `meaning` begins with its unit. */
export interface Entry extends Coefficient {
  meaning: string;
}

function on(basis: Coefficient["basis"]): (value: number, meaning: string, source: string) => Entry {
  return (value, meaning, source) => ({ value, basis, source, meaning });
}

export const [published, scaled, synthesised, calibrated, assumed] = BASES.map(on);

export const HOROWITZ = "Horowitz, ISSCC 2014, 45 nm";
export const DALLY = "Dally, NIPS 2015 tutorial, 45 nm";
export const ALADDIN = "Shao et al., Aladdin, ISCA 2014, 40 nm, as tabulated in Accelergy";
export const THESIS = "Biswas 2010, tables 5.2 and 5.3, at a quarter of their 90 nm areas";
