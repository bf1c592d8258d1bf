// Uses fabric as a library: a kernel on data of our own, and then QRD on machines of several sizes.
import { compile, loadArchitecture, run } from "redefine-fabric";

const text = `
void scale(int n, float a, const float x[n], float y[n]) {
  for (int i = 0; i < n; i++) y[i] = a * x[i];
}`;
const scale = compile({ name: "scale.c", text }, { arg: { n: 4 } });
const { outputs, cycles } = run(scale, { arg: { a: 0.5 }, in: { x: [2, 4, 6, 8] } });
console.log(`y = ${outputs.y}, in ${cycles.total} cycles`);

for (const side of [2, 4, 8]) {
  const arch = loadArchitecture("redefine", { rows: side, cols: side });
  const report = run(compile("qrd", { arch, arg: { n: 12 } }));
  console.log(`${side}x${side}: ${report.cycles.total} cycles on ${report.cesUsed} CEs`);
}
