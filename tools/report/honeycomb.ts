import { linksDown } from "../../fabric/arch/topology.ts";

/** The tiles as a brick wall, a line to a row. The mark after each tile shows where its vertical link leads. */
export function drawHoneycomb(rows: number, cols: number, label: (tile: number) => string): string[] {
  const labels = Array.from({ length: rows * cols }, (_, tile) => label(tile));
  const width = labels.reduce((most, { length }) => Math.max(most, length), 0);
  return Array.from({ length: rows }, (_, y) => {
    const cells = Array.from({ length: cols }, (_, x) => {
      const down = linksDown(x, y);
      const linked = rows % 2 === 0 || (down ? y + 1 < rows : y > 0);
      return `${labels[y * cols + x].padStart(width)} ${linked ? (down ? "┬" : "┴") : "─"}`;
    });
    return `─ ${cells.join("─ ")}─`;
  });
}
