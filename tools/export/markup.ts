import { plain } from "../report/text.ts";

/** Users' text without the characters that steer a terminal, break a line or may not appear in XML. */
export function printable(text: string): string {
  return plain(text).replace(/[\p{Cs}\u2028\u2029\ufffe\uffff]/gu, "\ufffd");
}

/** HTML or SVG that is safe to insert as it is. */
export class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type Content = Markup | string | number | readonly Content[];

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

function rendered(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === "number") return String(Number(content.toFixed(2)));
  if (typeof content !== "string") return content.map(rendered).join("");
  return content
    .split("\n")
    .map((line) => printable(line).replace(/[&<>"']/g, (character) => ENTITIES[character]))
    .join("\n");
}

/** A template tag that escapes every string put into it, so that none can be forgotten. */
export function markup(literals: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(literals.reduce((text, literal, index) => text + rendered(contents[index - 1]) + literal));
}
