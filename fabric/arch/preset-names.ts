/** Apart from the presets, so that the command line can name them without loading the schema. */
export const PRESET_NAMES = ["redefine", "redefine-base", "redefine-qrd", "tuned"] as const;

export const [DEFAULT_PRESET] = PRESET_NAMES;
