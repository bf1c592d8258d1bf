import { InputError, type Place, type SourceFile } from "../diagnostic.ts";
import type { TranslationUnit } from "./ast.ts";
import { constantInteger } from "./check.ts";
import { cplusplusError, signOfCplusplus } from "./cplusplus.ts";
import { declaration } from "./parse-declaration.ts";
import { conditionalExpression } from "./parse-expression.ts";
import { Parser } from "./parser.ts";
import type { Preprocessed } from "./preprocess.ts";
import { type Token, tokenAt } from "./tokenize.ts";

/** unit = (declaration | ";" | "extern" "C" ("{" unit "}")?)* */
function declarations(p: Parser): void {
  const open: Token[] = [];
  while (p.token.kind !== "end") {
    if (p.at("extern") && p.peek(1).text === '"C"') {
      p.position += 2;
      if (p.at("{")) open.push(p.next());
      else declaration(p, "extern");
    } else if (open.length > 0 && p.accept("}")) open.pop();
    else if (!p.accept(";")) declaration(p);
  }
  if (open.length > 0) throw new InputError("this '{' is never closed", open.at(-1));
  p.packing.at(Infinity);
}

export function parse({ tokens, pragmas, warnings }: Preprocessed, file: SourceFile): TranslationUnit {
  const p = new Parser(tokens, { file, offset: file.text.trimEnd().length }, pragmas);
  p.unit.warnings = [...warnings];
  try {
    declarations(p);
  } catch (error) {
    const sign = error instanceof InputError && signOfCplusplus(tokens);
    throw sign ? cplusplusError(sign) : error;
  }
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
