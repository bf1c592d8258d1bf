import { InputError, type Place, type SourceFile } from "../diagnostic.ts";
import type { TranslationUnit } from "./ast.ts";
import { constantInteger } from "./check.ts";
import { declaration } from "./parse-declaration.ts";
import { conditionalExpression } from "./parse-expression.ts";
import { Parser } from "./parser.ts";
import { type Token, tokenAt } from "./tokenize.ts";

/** unit = (declaration | ";")* */
export function parse(tokens: readonly Token[], file: SourceFile): TranslationUnit {
  const p = new Parser(tokens, { file, offset: file.text.trimEnd().length });
  while (p.token.kind !== "end") if (!p.accept(";")) declaration(p);
  return p.unit;
}

/** The condition of an #if: names that are left are zero, and every integer is a long. */
export function evaluateCondition(tokens: readonly Token[], directive: Place): boolean {
  const widened = tokens.map((token) => {
    if (token.kind === "identifier") return tokenAt(token, "number", "0L");
    const isNarrow = token.kind === "number" && /^(0x[\da-f]+|\d+)u?$/i.test(token.text);
    return isNarrow ? tokenAt(token, "number", `${token.text}L`) : token;
  });
  const p = new Parser(widened, { file: directive.file, offset: directive.offset });
  const value = constantInteger(conditionalExpression(p), "the condition of #if");
  if (p.token.kind !== "end") throw new InputError(`unexpected '${p.token.text}' in this condition`, p.token);
  return value !== 0n;
}
