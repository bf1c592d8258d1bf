export const MAPPINGS = ["generic", "pipelined", "systolic"] as const;
