import type { Scalar } from "../../fabric/isa/values.ts";
import type { Diagnostic, Place } from "../diagnostic.ts";
import type { BitField, CType, FunctionType } from "./types.ts";

/** The checked syntax tree. Conversions are explicit, and indexing and member access have become address arithmetic. */

/** One scalar or struct of an initialiser. */
export interface InitialValue {
  offset: number;
  bitField?: BitField;
  value: Expression;
}

export interface Variable {
  kind: "variable";
  name: string;
  type: CType;
  place: Place;
  /** `static` and `external` objects last for the whole run; only `external` ones are shared between files. */
  storage: "local" | "static" | "external";
  /** A parameter's type as written, before an array became a pointer. */
  declared?: CType;
  addressTaken?: boolean;
  /** What an attribute asks for, beyond the alignment of its type. */
  align?: number;
  /** Its definition yields to one in another file. */
  weak?: boolean;
  /** A string or compound literal, which has no name in the source. */
  literal?: boolean;
  /** A `static` inside a function, which no other code can name. */
  hidden?: boolean;
  /** For lasting objects: undefined while there has been only an `extern` declaration. */
  initial?: InitialValue[];
  /** The value of a const scalar whose initialiser is a constant. */
  constant?: Scalar;
}

/** What a stretch of code names. */
export interface Uses {
  mentions: Set<FunctionSymbol>;
  namesErrno?: boolean;
}

export interface FunctionSymbol extends Uses {
  kind: "function";
  name: string;
  type: FunctionType;
  place: Place;
  storage: "static" | "external";
  body?: Statement;
  /** Declared `inline`, so several files may hold the same definition. */
  inline?: boolean;
  weak?: boolean;
  /** So far it has only been called. */
  implicit?: boolean;
  /** Of `main`: the stretches that `#pragma scop` marks. */
  regions?: Region[];
  /** The indices of its first and last tokens. */
  span?: [number, number];
}

/** Stands for a value that the enclosing `modify` or `let` has already computed. */
export type Held = { kind: "held"; type: CType; place: Place };

export type Expression = { type: CType; place: Place } & (
  | { kind: "number"; value: Scalar }
  | { kind: "variable"; variable: Variable }
  | { kind: "function"; symbol: FunctionSymbol }
  | { kind: "dereference"; pointer: Expression; name: string | undefined; bitField?: BitField }
  | { kind: "address"; operand: Expression }
  | { kind: "convert"; operand: Expression }
  | { kind: "negate"; operand: Expression }
  /** `operation` names an ISA operation. It takes its operands in reverse if `swapped`, as for `>`. */
  | { kind: "binary"; operation: string; left: Expression; right: Expression; swapped: boolean }
  | { kind: "logical"; operator: "&&" | "||"; operands: Expression[] }
  | { kind: "conditional"; condition: Expression; ifTrue: Expression; ifFalse: Expression }
  | { kind: "sequence"; operands: Expression[] }
  | { kind: "assign"; target: Expression; value: Expression }
  /** `target op= operand`, `++` and `--`: `value` is computed from `old` and `right`. */
  | {
      kind: "modify";
      target: Expression;
      operand: Expression;
      old: Held;
      right: Held;
      value: Expression;
      postfix: boolean;
    }
  | { kind: "held" }
  /** `body`, in which `held` stands for the operand, or for the two parts of a complex one. */
  | { kind: "let"; operand: Expression; held: Held[]; body: Expression }
  | { kind: "complex"; real: Expression; imaginary: Expression }
  | { kind: "call"; callee: Expression; args: Expression[]; fixed: number }
  /** The address of the current function's variable arguments. */
  | { kind: "variadic" }
  /** A GNU statement expression, or the initialisation of a compound literal. */
  | { kind: "statements"; body: Statement[]; result: Expression | undefined }
);

export interface Label {
  place: Place;
  defined: boolean;
}

export interface Region extends Uses {
  kind: "region";
  body: Statement[];
  place: Place;
}

export type Statement = { place: Place } & (
  | { kind: "expression"; expression: Expression }
  | { kind: "declare"; variable: Variable; initial: InitialValue[] | undefined }
  | { kind: "block"; body: Statement[] }
  /** An `if` with its chain of `else if`. */
  | { kind: "if"; arms: { condition: Expression; body: Statement }[]; otherwise: Statement | undefined }
  | {
      kind: "loop";
      testFirst: boolean;
      condition?: Expression;
      step?: Expression;
      body: Statement;
      next: Label;
      end: Label;
    }
  | { kind: "switch"; subject: Expression; cases: Map<Scalar, Label>; fallback: Label; body: Statement; end: Label }
  | Region
  | { kind: "label"; label: Label }
  | { kind: "goto"; label: Label }
  | { kind: "return"; value: Expression | undefined }
);

export interface TranslationUnit {
  functions: FunctionSymbol[];
  /** Every object that lasts for the whole run. */
  globals: Variable[];
  warnings: Diagnostic[];
}
