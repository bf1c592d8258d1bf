import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { packagePath } from "../../compiler/files.ts";

const page = readFileSync(packagePath("docs", "examples.md"), "utf8");
const examples = [...page.matchAll(/^ {4}npm run -s fabric -- (.*?)\n.*?^```\n(.*?)^```/gms)];

test("the manual has three worked examples", () => {
  expect(examples).toHaveLength(3);
});

test.each(examples.map(([, command, output]) => [command, output]))(
  "%s prints what the manual shows",
  (command, output) => {
    const args = [packagePath("dist", "fabric.js"), ...command.split(" "), "--effort", "0"];
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: packagePath(), encoding: "utf8" });
    expect([status, stderr]).toEqual([0, ""]);
    expect(stdout).toContain(output);
  },
);
