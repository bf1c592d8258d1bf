/**
 * Stands for @alcalzone/ansi-tokenize in the bundle. Ink takes each frame apart into characters with it, which was most
 * of a key's delay. A canvas has no combining marks and resets after each style, so its lines need far less.
 */

interface StyledCharacter {
  value: string;
  /** The escapes in force. Ink's own blanks have an empty list. */
  styles: string | never[];
}

const ESCAPE = "\x1b";
const RESET = `${ESCAPE}[0m`;

export function tokenize(line: string): string[] {
  return line.split(ESCAPE);
}

export function styledCharsFromTokens(tokens: string[]): StyledCharacter[] {
  const characters: StyledCharacter[] = [];
  let styles = "";
  for (const [index, token] of tokens.entries()) {
    const textAt = index === 0 ? 0 : token.indexOf("m") + 1;
    const sequence = index === 0 ? RESET : ESCAPE + token.slice(0, textAt);
    styles = sequence === RESET ? "" : styles + sequence;
    for (const value of token.slice(textAt)) characters.push({ value, styles });
  }
  return characters;
}

export function styledCharsToString(characters: StyledCharacter[]): string {
  let line = "";
  let current = "";
  for (const { value, styles } of characters) {
    const next = typeof styles === "string" ? styles : "";
    if (next !== current) line += (current && RESET) + next;
    current = next;
    line += value;
  }
  return line + (current && RESET);
}
