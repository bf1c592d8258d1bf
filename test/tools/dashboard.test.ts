import { once } from "node:events";
import { stripVTControlCharacters } from "node:util";
import { render } from "ink-testing-library";
import { createElement } from "react";
import { afterAll, describe, expect, test, vi } from "vitest";
import { Dashboard } from "../../tools/dashboard/app.ts";
import { Canvas, DIM, SELECTED } from "../../tools/dashboard/canvas.ts";
import { Controls, VIEWS } from "../../tools/dashboard/controls.ts";
import { Display } from "../../tools/dashboard/display.ts";
import { drawScreen } from "../../tools/dashboard/screen.ts";
import { Session } from "../../tools/dashboard/session.ts";
import { styledCharsFromTokens, styledCharsToString, tokenize } from "../../tools/dashboard/styled-characters.ts";
import { SAMPLES, scratch } from "../support/run.ts";

const { write, fabric } = scratch();
const sessions = [];
afterAll(() => Promise.all(sessions.map((session) => session.close())));

async function open(file, options = {}, pace = { paused: true }) {
  const subject = {
    label: file.replace(/.*\//, ""),
    files: [file],
    options: { effort: 0, maxCycles: 1e6, ...options },
    programArguments: [],
  };
  const session = new Session(subject, pace);
  sessions.push(session);
  await session.settled();
  return session;
}

async function frameAt(session, cycle) {
  session.goTo(cycle);
  await session.settled();
  return session.frame;
}

const PLAIN = { colour: false, ascii: false };
const screen = (controls, width = 80, height = 24, appearance = PLAIN) =>
  drawScreen(controls, width, height).lines(appearance).map(stripVTControlCharacters);

const HOSTED = `#include <stdio.h>
#pragma fabric kernel
void twice(int n, int a[8]) { for (int i = 0; i < n; i++) a[i] *= 2; }
int main(void) { int a[8] = {1, 2, 3}; twice(8, a); twice(3, a); twice(8, a); printf("%d\\n", a[0]); return 0; }
`;

describe("the final figures equal those of run --json", () => {
  test.each([
    ["qrd", "qrd", undefined],
    ["faddeev", "faddeev", undefined],
    ["a generic mapping", "qrd", "generic"],
    ["a program with a host part", write("hosted.c", HOSTED), undefined],
  ])("%s", async (_, file, mapping) => {
    const report = JSON.parse(
      fabric("run", file, "--effort", "0", "--json", ...(mapping ? ["--mapping", mapping] : [])).stdout,
    );
    const { frame, outcome, ended } = await open(file, { mapping }, { speed: Infinity });
    const { total, configure } = report.cycles;
    expect(ended).toBe(true);
    expect(outcome).toMatchObject({ verdict: "verified", total, configure });
    expect(frame).toMatchObject({
      cycle: total,
      ces: report.ces.map(({ cycles }) => cycles),
      noc: report.noc,
      memory: report.memory,
    });
    expect(frame.timeline.all.reduce((a, b) => a + b)).toBe(
      report.ces.reduce((sum, { launched }) => sum + launched, 0),
    );
  });
});

test.each(["auto", "generic"])("stepping back and forward returns to the same state: %s", async (mapping) => {
  const session = await open("qrd", { mapping });
  const [before, at] = [await frameAt(session, 199), await frameAt(session, 200)];
  expect(before.ces).not.toEqual(at.ces);
  for (const forget of [false, true]) {
    for (const [cycles, expected] of [
      [-1, before],
      [1, at],
    ]) {
      if (forget) session.history.clear();
      session.step(cycles);
      await session.settled();
      expect(session.frame).toEqual(expected);
    }
  }
  const last = await frameAt(session, Infinity);
  await frameAt(session, 3);
  session.history.clear();
  expect(await frameAt(session, last.cycle)).toEqual(last);
});

test("a short run is slowed down, and plays to its end again after a restart", async () => {
  const session = await open("qrd");
  expect(session.outcome.total / session.speed).toBeGreaterThan(5);
  const last = await frameAt(session, Infinity);
  session.setSpeed(Infinity);
  session.restart();
  expect(session.frame.cycle).toBe(0);
  await session.settled();
  expect(session.frame).toEqual(last);
});

test("a run at full speed stops where it is paused", async () => {
  const file = write("long.c", "unsigned f(unsigned n) { while (n != 1) n = n * 2 + 2; return n; }\n");
  const session = await open(file, { arg: [["n", "2"]], maxCycles: 1e12 }, { paused: true, speed: Infinity });
  session.togglePause();
  while (session.frame.cycle === 0) await once(session, "change");
  session.togglePause();
  await session.settled();
  const { cycle } = session.frame;
  session.step(1);
  await session.settled();
  expect(session.frame.cycle).toBe(cycle + 1);
  expect(session.outcome).toBeUndefined();
});

test("quick steps add up, and the history is bounded", async () => {
  const session = await open("qrd");
  for (let step = 0; step < 5; step++) session.step(1);
  await session.settled();
  expect(session.frame.cycle).toBe(5);
  for (let cycle = 6; cycle < 100; cycle++) await frameAt(session, cycle);
  expect(session.history.size).toBe(64);
});

test.each([
  [80, 24],
  [160, 50],
])("every view fits %ix%i, and none is cut off", async (width, height) => {
  const controls = new Controls([await open("qrd"), await open("faddeev")]);
  for (const [active, session] of controls.sessions.entries()) {
    controls.active = active;
    for (const cycle of [0, 100, 300, Infinity]) {
      await frameAt(session, cycle);
      for (const key of [...VIEWS.map((_, at) => String(at + 1)), "?"]) {
        controls.press(key);
        const lines = screen(controls, width, height);
        expect(lines.map((line) => line.length)).toEqual(Array(height).fill(width));
        // The report itself shortens the rows of a wide matrix.
        expect(lines.join("\n").replaceAll(/\d {2}…/g, "")).not.toMatch(
          key === "5" ? /NaN|undefined/ : /…|NaN|undefined/,
        );
        expect(screen(controls, width, height, { ascii: true }).join("")).toMatch(/^[ -~]*$/);
        expect(drawScreen(controls, width, height).lines(PLAIN).join("")).not.toMatch(/\[[34]8;5;/);
      }
    }
  }
});

test("a CE shows what its slots wait for, from whom, and their source", async () => {
  const controls = new Controls([await open("faddeev")]);
  controls.press("2");
  const shown = [];
  const { holdings } = await frameAt(controls.session, 400);
  for (const tile of holdings.keys()) {
    controls.select(tile);
    shown.push(...screen(controls, 160, 50));
  }
  expect(shown.join("\n")).toMatch(/waits #\d ('\w+' )?from \(\d,\d\) slot \d+ .*\[\w+\].*;/);
  expect(shown.join("\n")).toMatch(/s\d+( \w+)? = -?\d/);
});

test("the compare view sets the run beside the in-order core", async () => {
  const session = await open(write("beside.c", HOSTED));
  const controls = new Controls([session]);
  controls.press("7");
  await vi.waitUntil(() => session.comparison, { timeout: 100_000 });
  const { cycles } = session.comparison.baselines[0];
  expect(screen(controls).join("\n")).toMatch(new RegExp(`inorder +modelled +${cycles} `));
});

test("a run with reordered sums shows its tolerance", async () => {
  const options = { arg: [["n", "512"]], fastMath: true, tolerance: 1.25e-4, effort: 1 };
  const session = await open(`${SAMPLES}/loops/dot.c`, options);
  await frameAt(session, Infinity);
  const controls = new Controls([session, session]);
  for (const view of "168") {
    controls.press(view);
    const shown = screen(controls).join("\n");
    expect([shown.includes(" 1.25e-4 "), shown.includes("bit for bit")], shown).toEqual([true, false]);
  }
});

test("a large fabric scrolls to the selected CE", async () => {
  const controls = new Controls([
    await open("qrd", {
      set: [
        ["rows", "20"],
        ["cols", "20"],
      ],
    }),
  ]);
  for (const tile of [0, 399]) {
    controls.select(tile);
    const map = drawScreen(controls, 80, 24).stretches().slice(1, -1).flat();
    expect(map.filter(([, style]) => style === SELECTED)).toHaveLength(1);
    expect(screen(controls).join("")).toContain(tile === 0 ? "→" : "←");
  }
});

test("escape sequences in names, source and output stay text", async () => {
  const text =
    '#include <stdio.h>\nint main(void) { /* \x1b]0;title\x07 */ printf("\\033[2J<script>\\"\\r\\n"); return 0; }\n';
  const controls = new Controls([await open(write("a\x1b[31m.c", text)), await open("qrd")]);
  await frameAt(controls.session, Infinity);
  const shown = VIEWS.map((_, at) => {
    controls.press(String(at + 1));
    return drawScreen(controls, 160, 50)
      .lines(PLAIN)
      .join("")
      .replace(/\p{Cc}\[[017]m/gu, "");
  }).join("");
  expect(shown).not.toMatch(/\p{Cc}/u);
  for (const visible of ["a\ufffd[31m.c", "\ufffd]0;title\ufffd", '\ufffd[2J<script>"'])
    expect(shown).toContain(visible);
});

test("wide characters take two columns, and stay inside their panel", () => {
  const canvas = Canvas.blank(10, 3);
  canvas.panel("").write(0, 0, "行列の分解");
  expect(canvas.lines(PLAIN)[1]).toBe("│ 行列 … │");
});

test("a fault ends the run where it happened, and bad source is refused", async () => {
  const file = write("fault.c", "int f(int n, int a[4]) { return a[n]; }\n");
  const session = await open(file, { arg: [["n", "400"]] });
  await frameAt(session, Infinity);
  expect(session.ended).toBe(true);
  expect(session.outcome.verdict).toBe("FAILED");
  expect(session.outcome.report[0]).toMatch(/fault\.c:1:\d+: error/);
  expect((await open(write("bad.c", "int f( {"))).refusal).toMatchObject({
    status: 2,
    text: expect.stringContaining("bad.c:1:"),
  });
});

test("keys reach the dashboard through Ink", async () => {
  const controls = new Controls([await open("qrd"), await open("faddeev")]);
  const { stdin, lastFrame, unmount } = render(createElement(Dashboard, { controls, appearance: PLAIN }));
  const press = async (keys, expected) => {
    stdin.write(keys);
    await vi.waitFor(() => expect(lastFrame()).toContain(expected), { timeout: 60_000 });
  };
  await press("?", "Escape closes this");
  await press("\x1b", "utilization of");
  await press("\x1b[C", "CE (1,0)");
  await press("g120\r", "cycle 120, paused");
  await press(",", "cycle 119, paused");
  await press("\t", "faddeev(n=8");
  await press("e", "verified bit for bit");
  unmount();
  expect(controls.press("q")).toBe(false);
});

test("the display rewrites only what changed, and restores the terminal", () => {
  const written = [];
  const display = new Display({ columns: 3, rows: 2, write: (text) => written.push(text), on() {}, off() {} });
  display.write("one\ntwo");
  display.write("one\n2");
  display.restore();
  expect(written[2]).toBe("\x1b[?2026h\x1b[2;1H2\x1b[K\x1b[?2026l");
  expect(written[3]).toContain("\x1b[?25h\x1b[?1049l");
});

test("the bundle's tokenizer gives a canvas's lines back unchanged", () => {
  const canvas = Canvas.blank(12, 1);
  canvas.write(0, 0, "m ", ["mean", DIM], ["5m", SELECTED], "[1m");
  const [line] = canvas.lines({ colour: true, ascii: false });
  const characters = styledCharsFromTokens(tokenize(line));
  expect(characters).toHaveLength(12);
  expect(styledCharsToString(characters)).toBe(line);
});

test("without a terminal it prints the plain reports", () => {
  const reports = ["qrd", "faddeev"].map((kernel) => fabric("run", kernel, "--effort", "0").stdout);
  expect(fabric("watch", "qrd", "faddeev", "--effort", "0")).toMatchObject({ status: 0, stdout: reports.join("") });
});
