// Only type-checked, against the installed package's declarations.
import { type Architecture, compile, FabricError, loadArchitecture, type Report, run, sweep } from "redefine-fabric";

const arch: Architecture = loadArchitecture("tuned", { rows: 4 });
const report: Report = run(compile("qrd", { arch: { ...arch, noc: { ...arch.noc, hopCycles: 1 } } }), {
  in: { A: [new Float32Array(8), [1, 2]] },
});
export const total: number = report.cycles.total + arch.ce.slots;
export const status = (error: unknown): number => (error instanceof FabricError ? error.status : 0);
export const joules = async (): Promise<number[]> =>
  (await sweep("qrd", { vary: { rows: [2, 4] } })).points.map((point) => (point.verified ? point.energy.joules : 0));

// @ts-expect-error: no such key
export const slot = arch.ce.slot;
// @ts-expect-error: no such mapping
compile("qrd", { mapping: "fastest" });
