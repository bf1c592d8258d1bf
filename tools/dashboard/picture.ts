import { writeFileSync } from "node:fs";
import { packagePath } from "../../compiler/files.ts";
import { DEFAULT_MAX_CYCLES } from "../run/defaults.ts";
import type { Canvas } from "./canvas.ts";
import { Controls } from "./controls.ts";
import { drawScreen } from "./screen.ts";
import { Session } from "./session.ts";

/** Makes docs/dashboard.svg: the screen of `fabric watch qrd faddeev --arg n=24`, in the middle of the first run. */

const SCREEN = { columns: 160, lines: 46 };
const CELL = { width: 8, height: 17, baseline: 13 };
const FONT = `font-family="Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="13"`;
const MARGIN = 12;
const [INK, PAPER] = ["#d8dee9", "#12151c"];
const EIGHTHS = "▁▂▃▄▅▆▇█";
/** Drawn as strokes, because few fonts make these meet. A cell is 8 by 17. */
const STROKES: Record<string, string> = {
  "─": "m0 8.5h8",
  "│": "m4 0v17",
  "╭": "m8 8.5q-4 0 -4 4v4.5",
  "╮": "m0 8.5q4 0 4 4v4.5",
  "╰": "m8 8.5q-4 0 -4 -4v-4.5",
  "╯": "m0 8.5q4 0 4 -4v-4.5",
  "╲": "m0 0l8 17",
  "╱": "m8 0l-8 17",
};

/** A colour of the palette's 6x6x6 cube, or of its greys. */
function rgb(colour: number): string {
  const level = (step: number): number => (step === 0 ? 0 : 55 + 40 * step);
  const parts = [36, 6, 1].map((place) =>
    colour >= 232 ? 8 + 10 * (colour - 232) : level(Math.floor((colour - 16) / place) % 6),
  );
  return `#${parts.map((part) => part.toString(16).padStart(2, "0")).join("")}`;
}

function svgOf(canvas: Canvas): string {
  const shapes: string[] = [];
  const paths = new Map<string, string>();
  const trace = (paint: string, path: string): void => void paths.set(paint, (paths.get(paint) ?? "") + path);
  for (const [line, row] of canvas.stretches().entries()) {
    const y = MARGIN + line * CELL.height;
    let x = MARGIN;
    for (const [text, { colour, background, bold, inverse }] of row) {
      const ink = inverse ? PAPER : colour === undefined ? INK : rgb(colour);
      const paper = inverse ? INK : background && rgb(background);
      if (paper)
        shapes.push(
          `<rect x="${x}" y="${y}" width="${text.length * CELL.width}" height="${CELL.height}" fill="${paper}"/>`,
        );
      const letters: [number, string][] = [];
      for (const character of text) {
        const height = ((EIGHTHS.indexOf(character) + 1) * CELL.height) / 8;
        if (height > 0) trace(`fill="${ink}"`, `M${x} ${y + CELL.height}h${CELL.width}v${-height}h${-CELL.width}z`);
        else if (STROKES[character]) trace(`fill="none" stroke="${ink}"`, `M${x} ${y}${STROKES[character]}`);
        else if (character !== " ") letters.push([x, character.replace(/[<>&]/, (mark) => `&#${mark.charCodeAt(0)};`)]);
        x += CELL.width;
      }
      const attributes = `x="${letters.map(([at]) => at).join(" ")}" y="${y + CELL.baseline}" fill="${ink}"${bold ? ' font-weight="bold"' : ""}`;
      if (letters.length > 0) shapes.push(`<text ${attributes}>${letters.map(([, letter]) => letter).join("")}</text>`);
    }
  }
  const [width, height] = [canvas.width * CELL.width + 2 * MARGIN, canvas.height * CELL.height + 2 * MARGIN];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}" ${FONT}>`,
    "<title>fabric watch, during a QR decomposition</title>",
    `<rect width="${width}" height="${height}" rx="8" fill="${PAPER}"/>`,
    ...shapes,
    ...[...paths].map(([paint, path]) => `<path ${paint} d="${path}"/>`),
    "</svg>\n",
  ].join("\n");
}

const sessions = ["qrd", "faddeev"].map((label) => {
  const options = { arg: [["n", "24"] as const], maxCycles: DEFAULT_MAX_CYCLES };
  return new Session({ label, files: [label], options, programArguments: [] }, { paused: true });
});
try {
  const [qrd] = sessions;
  await qrd.settled();
  if (!qrd.outcome) throw new Error(qrd.refusal?.text ?? "the run is too long for the picture");
  qrd.goTo(Math.round(0.7 * qrd.outcome.total));
  await qrd.settled();
  const controls = new Controls(sessions);
  // Any CE that is still at work has more to show than one that has finished.
  controls.select(qrd.frame?.holdings.findIndex((holding) => holding?.iteration !== undefined) ?? 0);
  writeFileSync(packagePath("docs", "dashboard.svg"), svgOf(drawScreen(controls, SCREEN.columns, SCREEN.lines)));
} finally {
  await Promise.all(sessions.map((session) => session.close()));
}
