import { InputError, type Place } from "../diagnostic.ts";
import { constantInteger } from "./check.ts";
import { typeNameOf } from "./parse-declarator.ts";
import { conditionalExpression } from "./parse-expression.ts";
import { startsType } from "./parse-type.ts";
import type { Parser } from "./parser.ts";
import { checkOptimisations } from "./pragmas.ts";
import type { Placing } from "./record-layout.ts";
import type { Token } from "./tokenize.ts";
import { alignOf } from "./types.ts";

/** Each attribute is honoured, refused, or known to change no result. One that we do not know draws a warning, as in gcc. */

export interface Attributes extends Placing {
  weak?: boolean;
}

/** What `aligned` means without a number: the most that any type of x86-64 needs. */
const LARGEST_ALIGNMENT = 16;
const MAX_ALIGNMENT = 1 << 20;

const words = (list: string): Set<string> => new Set(list.trim().split(/\s+/));

const REFUSED = words(`
  vector_size ext_vector_type neon_vector_type matrix_type mode hardbool scalar_storage_order ms_struct transparent_union
  cleanup constructor destructor alias weakref ifunc symver copy naked overloadable enable_if address_space`);

/** Promises, diagnostics, and advice on code generation and linking. */
const HINTS = words(`
  access alloc_align alloc_size always_inline artificial assume assume_aligned cdecl cf_check cold common const counted_by
  deprecated designated_init dllexport dllimport error externally_visible fallthrough fastcall fd_arg fd_arg_read fd_arg_write
  flag_enum flatten force_align_arg_pointer format format_arg gcc_struct gnu_inline hot interrupt leaf likely malloc may_alias
  maybe_unused minsize ms_abi no_address_safety_analysis no_icf no_instrument_function no_profile_instrument_function no_reorder
  no_sanitize no_sanitize_address no_sanitize_thread no_sanitize_undefined no_split_stack no_stack_protector nocf_check noclone
  nocommon nodebug nodiscard noinit noinline noipa nonnull nonstring noplt noreturn nothrow optnone patchable_function_entry pure
  regparm reproducible retain returns_nonnull returns_twice sentinel simd stack_protect stdcall sysv_abi target target_clones
  tls_model unavailable uninitialized unlikely unsequenced unused used visibility warn_if_not_aligned warn_unused_result warning
  zero_call_used_regs`);

export function merged(...all: Attributes[]): Attributes {
  return {
    packed: all.some(({ packed }) => packed),
    weak: all.some(({ weak }) => weak),
    align: Math.max(...all.map(({ align = 0 }) => align)) || undefined,
  };
}

/** Zero asks for nothing. */
function alignment(p: Parser, place: Place): number | undefined {
  p.expect("(");
  const bytes = p.nested(() =>
    startsType(p) ? alignOf(typeNameOf(p)) : Number(constantInteger(conditionalExpression(p), "an alignment")),
  );
  p.expect(")");
  if (bytes < 0 || bytes > MAX_ALIGNMENT || (bytes & (bytes - 1)) !== 0)
    throw new InputError(`an alignment must be a power of two, of at most ${MAX_ALIGNMENT}`, place);
  return bytes || undefined;
}

function skipArguments(p: Parser): Token[] {
  const tokens: Token[] = [];
  for (let depth = Number(p.accept("(")); depth > 0; ) {
    const token = p.next();
    depth += Number(token.text === "(") - Number(token.text === ")");
    tokens.push(token);
  }
  return tokens;
}

/** attribute = (name ":" ":")? name ("(" ... ")")? */
function attribute(p: Parser): Attributes {
  if (p.peek(1).text === ":" && p.peek(2).text === ":") p.position += 3;
  if (p.token.kind !== "identifier") throw p.expected("an attribute");
  const token = p.next();
  const word = token.text.replace(/^__(.*)__$/, "$1");
  if (word === "aligned") return { align: p.at("(") ? alignment(p, token) : LARGEST_ALIGNMENT };
  const args = skipArguments(p);
  if (word === "packed" || word === "weak") return { [word]: true };
  // What lies in these sections is run before or after main.
  const runs = word === "section" && /^"\.((pre)?init|fini|[cd]tors)/.test(args[0]?.text);
  if (runs || REFUSED.has(word)) throw new InputError(`the attribute '${word}' is not supported`, token);
  if (word === "optimize") checkOptimisations(args, p.unit.warnings);
  else if (word !== "section" && !HINTS.has(word))
    p.warn(`the attribute '${word}' is not known, and is ignored`, token);
  return {};
}

export function atAttribute(p: Parser): boolean {
  return p.at("__attribute__") || p.at("_Alignas") || (p.at("[") && p.peek(1).text === "[");
}

/** attributes = ("__attribute__" "((" list "))" | "[[" list "]]" | "_Alignas" "(" (type-name | constant) ")")* */
export function attributes(p: Parser): Attributes {
  let found: Attributes = {};
  while (atAttribute(p)) {
    const start = p.token;
    if (p.accept("_Alignas")) {
      found = merged(found, { align: alignment(p, start) });
      continue;
    }
    const [open, close] = p.accept("__attribute__") ? "()" : "[]";
    p.expect(open);
    p.expect(open);
    do if (!p.at(",") && !p.at(close)) found = merged(found, attribute(p));
    while (p.accept(","));
    p.expect(close);
    p.expect(close);
  }
  return found;
}
