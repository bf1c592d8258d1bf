/** The baselines, in the order of the tables. */
export const MODELLED = ["inorder", "inorder-tuned", "superscalar"] as const;
export const BASELINES = [...MODELLED, "host"] as const;

export type ModelledName = (typeof MODELLED)[number];
