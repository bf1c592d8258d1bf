import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { PRESETS, REDEFINE } from "../../fabric/arch/presets.ts";
import { loadArchitecture, overridden, printArchitecture, settingOf } from "../../tools/architecture.ts";
import { tuned } from "../../tools/thesis/machines.ts";
import { allRowsCycles, curveCycles, FADDEEV_TABLE, workRatio } from "../../tools/thesis/published.ts";
import { scratch } from "../support/run.ts";

const { fabric, write, path } = scratch();

test("the work ratios are those printed in table 5.1", () => {
  expect(FADDEEV_TABLE.map((row) => workRatio(row, row.cycles).toFixed(3)).join(" ")).toBe(
    "7.524 4.714 5.297 3.911 4.021 4.181",
  );
});

test("the closed forms give the thesis's own conclusions at n = 512", () => {
  const least = (values, cycles) => values.toSorted((a, b) => cycles(a) - cycles(b))[0];
  const base = { n: 512, m1: 20, m2: 20, k: 10, pairs: 1, rows: 1 };
  expect(least([2, 4, 6, 8, 10, 12, 14, 16], (k) => curveCycles({ ...base, k }))).toBe(10);
  expect(least([1, 2, 3, 6], (pairs) => curveCycles({ ...base, k: 12, pairs, rows: 512 }))).toBe(6);
  // Equations 5.16, 5.17 and 5.14, term by term.
  expect(curveCycles({ ...base, n: 16, k: 4 })).toBe(1 + 3 * (2 * 63 + 42 + 82 + 14) + 2 * 63 + 42 + 41 + 4);
  expect(curveCycles({ ...base, n: 24, k: 12 })).toBe(1 + (10 * 69 + 42 + 82 + 14) + 10 * 69 + 42 + 41 + 4);
  expect(allRowsCycles({ n: 8, k: 4, m1: 8, m2: 4 })).toBe(
    1 + (36 + 12 + 8 + 14) + 36 + 12 + 8 + 7 * (4 + 36 + 12 - 2 + 8 + 4),
  );
});

test("tuned differs only where its file says so, and not in tiles or latencies", () => {
  const { architecture, changes } = PRESETS.get("tuned");
  expect(overridden(architecture, new Map(changes.map(({ key }) => [key, String(settingOf(REDEFINE, key))])))).toEqual(
    REDEFINE,
  );
  expect(
    changes.filter(({ key }) => /^(rows|cols|clockMHz|stages\.|noc\.hopCycles|memory\.latency)/.test(key)),
  ).toEqual([]);
  const file = printArchitecture("tuned", architecture);
  expect(file).toMatch(/# Changed from 1\.\n +# Buys: .*\n +# Costs: .*\n +operandDepth: 2/);
  expect(loadArchitecture(write("tuned.yaml", file))).toEqual(architecture);
});

test("on tuned, table 5.1 takes 2.5 times fewer cycles", () => {
  expect(tuned().geometricMean).toBeGreaterThanOrEqual(2.5);
});

test("an experiment follows its closed form, and --update rewrites only what lies between its markers", () => {
  const rest = "<!-- end -->\nafter\n<!-- reproduce depth -->\nkept\n<!-- end -->\n";
  write("page.md", `before\n<!-- reproduce pairs -->\nstale\n${rest}`);
  expect(fabric("reproduce", "pairs", "qrd", "--update", "page.md")).toMatchObject({ status: 2, stdout: "" });
  const [{ rows, conclusion }] = JSON.parse(
    fabric("reproduce", "pairs", "--update", "page.md", "--json").stdout,
  ).experiments;
  expect(rows.filter((row) => row.rows === "1" && Math.abs(row.difference) < 0.1)).toHaveLength(4);
  expect(conclusion.agrees).toBe(true);
  const page = readFileSync(path("page.md"), "utf8");
  expect(page).toMatch(/^before\n<!-- reproduce pairs -->\n\nFigure 5\.13/);
  expect(page).toMatch(new RegExp(`\\| +1,606 \\| +${rows[0].emulated.toLocaleString("en")} \\|`));
  expect([page.includes("stale"), page.endsWith(`.\n\n${rest}`)]).toEqual([false, true]);
});
