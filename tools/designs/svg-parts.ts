import { type Content, type Markup, markup } from "../export/markup.ts";

export interface Point {
  x: number;
  y: number;
}

/** A picture with its corner at the origin. */
export interface Part {
  width: number;
  height: number;
  content: Content;
}

export const MARGIN = 24;
const HEADING = 56;
const COLOURS = ["#0b4f9e", "#c4661a", "#1d7a3e", "#8e3a9d", "#b3261e", "#0f7f8c", "#6b5b1e", "#59616b"];
const SHADES = ["#e3ecf7", "#fbe9d7", "#e2f2e6", "#efe3f3", "#fbe3e1", "#dff1f3", "#f3efd9", "#e9ebee"];

export function colourOf(index: number): string {
  return COLOURS[index % COLOURS.length];
}

export function shadeOf(index: number): string {
  return SHADES[index % SHADES.length];
}

/** A generous guess, as the font is the reader's. */
export function textWidth(text: string): number {
  return 7.2 * text.length;
}

export function arrow(path: Markup, colour: number, dashed: boolean): Markup {
  return markup`<path d="${path}" fill="none" stroke="${colourOf(colour)}" stroke-width="1.5"${dashed ? markup` stroke-dasharray="4 3"` : ""}
marker-end="url(#head${colour % COLOURS.length})"/>\n`;
}

/** A whole file: a heading, and the parts one below another. */
export function page(title: string, subtitle: string, parts: readonly Part[]): string {
  const width = 2 * MARGIN + Math.max(1.25 * textWidth(title), textWidth(subtitle), ...parts.map((part) => part.width));
  const heads = COLOURS.map(
    (
      colour,
      at,
    ) => markup`<marker id="head${at}" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="5" markerHeight="5" orient="auto">
<path d="M0,0 L8,4 L0,8 z" fill="${colour}"/></marker>`,
  );
  let height = HEADING + MARGIN / 2;
  const placed = parts.map((part) => {
    const top = height;
    height += part.height + MARGIN;
    return markup`<g transform="translate(${MARGIN},${top})">${part.content}</g>\n`;
  });
  return markup`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"
font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#1a1f26">
<title>${title}</title><defs>${heads}</defs><rect width="100%" height="100%" fill="#fff"/>
<text x="${MARGIN}" y="30" font-size="16" font-weight="bold">${title}</text><text x="${MARGIN}" y="50" fill="#59616b">${subtitle}</text>
${placed}</svg>\n`.text;
}
