import { InputError, type Place } from "../diagnostic.ts";
import type { Token } from "./tokenize.ts";

/** C++ is told from C only once a source has failed as C, since its keywords are fair names there. */

/** Each matches from a token on, over a few tokens with spaces between them. */
const SIGNS = [
  /^(template|(static|dynamic|const|reinterpret)_cast) </,
  /^(using namespace|namespace (\w+ )?\{|using \w+ =|extern "C\+\+"|enum class |try \{|constexpr \w+ \w)/,
  /^(class \w+ [{:]|struct \w+ : \w|(public|private|protected) : \w|virtual \w|operator [-+*/=<>([])/,
  /^(= new \w|delete (\[ \] )?\w+ ;)/,
  /^[A-Za-z_]\w* : : [A-Za-z_~]/,
];

export function cplusplusError(place: Place): InputError {
  return new InputError("this is C++, and only C is accepted", place);
}

/** The first token that only C++ would have. */
export function signOfCplusplus(tokens: readonly Token[]): Token | undefined {
  return tokens.find((token, at) => {
    if (token.file.builtIn || (token.kind !== "identifier" && token.text !== "=")) return false;
    // C has `[[gnu::packed]]` and `asm(volatile :: ...)` too.
    if (tokens[at + 1]?.text === ":" && /^_*(gnu|clang)_*$/.test(token.text)) return false;
    const text = tokens
      .slice(at, at + 6)
      .map((each) => each.text)
      .join(" ");
    return SIGNS.some((sign) => sign.test(text));
  });
}
