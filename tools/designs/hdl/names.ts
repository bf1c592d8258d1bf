/** Names and comments that both languages take, whatever the source has. */

/** Letters and digits, with single underscores between them. A prefix keeps it from every keyword. */
export function safeName(text: string): string {
  return (text.match(/[A-Za-z0-9]+/g) ?? ["x"]).join("_").slice(0, 40).replace(/_$/, "");
}

/** Printable ASCII on one line, without what either language's tools read as a directive. */
export function safeComment(text: string): string {
  return text.replace(/[^ -~]|[`\\]/g, "?").replace(/\b(synthesis|synopsys|pragma|verilator|psl)\b/gi, "$1_");
}

/** Hands out names that differ by more than case, as VHDL needs. */
export class Namer {
  private readonly taken = new Set<string>();

  fresh(text: string): string {
    const stem = safeName(text);
    let name = stem;
    for (let count = 2; this.taken.has(name.toLowerCase()); count++) name = `${stem}_${count}`;
    this.taken.add(name.toLowerCase());
    return name;
  }
}

/** Such as `c0_m1` for (0,-1). */
export function cellName(cell: readonly number[]): string {
  return `c${cell.map((each) => String(each).replace("-", "m")).join("_")}`;
}
