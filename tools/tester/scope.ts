/** What a random program may name at one point of its text. */

export interface NumberType {
  name: string;
  bytes: number;
  floating: boolean;
  /** Every value from `low` to `high` fits. */
  low: string;
  high: string;
}

function integer(name: string, bytes: number, low: string, high: string): NumberType {
  return { name, bytes, floating: false, low, high };
}

export const INT = integer("int", 4, "-2e9", "2e9");
export const BOOL = integer("_Bool", 1, "-1e30", "1e30");
export const INTEGERS = [
  integer("char", 1, "-128", "127"),
  integer("signed char", 1, "-128", "127"),
  integer("unsigned char", 1, "0", "255"),
  integer("short", 2, "-32768", "32767"),
  integer("unsigned short", 2, "0", "65535"),
  INT,
  INT,
  integer("unsigned", 4, "0", "4.2e9"),
  integer("long", 8, "-9e18", "9e18"),
  integer("unsigned long", 8, "0", "1.8e19"),
  integer("long long", 8, "-9e18", "9e18"),
];
export const FLOATS: NumberType[] = [
  { name: "float", bytes: 4, floating: true, low: "-3e38", high: "3e38" },
  { name: "double", bytes: 8, floating: true, low: "-1e308", high: "1e308" },
];

/** The length of every array, in each dimension. */
export const LENGTH = 8;
/** A pointer has at least this many elements ahead of it. */
export const WINDOW = 4;

/** A number, or an array of them, as C text. Each `#` in `path` stands for a subscript below `length`. */
export interface Variable {
  path: string;
  type: NumberType;
  length?: number;
  readOnly?: boolean;
  /** It may be made to point elsewhere. */
  isPointer?: boolean;
  /** A bit-field has no address, and a union's member may overlap the value assigned to it. */
  isPacked?: boolean;
}

export interface Shape {
  /** With its `struct` or `union`. */
  name: string;
  members: Variable[];
  /** Writes an initialiser for all of its bytes, given a way to write a number. */
  initialiser(value: (type: NumberType) => string): string;
}

export interface Aggregate {
  path: string;
  shape: Shape;
  length?: number;
}

export type Parameter =
  { kind: "number" | "pointer"; type: NumberType } | { kind: "value" | "reference"; shape: Shape };

export interface Helper {
  name: string;
  parameters: Parameter[];
  result: NumberType | Shape;
  /** It changes nothing outside itself, so the order in which operands are evaluated does not matter. */
  pure: boolean;
  /** Its first parameter is the depth that it may still descend. */
  recursive: boolean;
  /** About how many statements a call runs. */
  cost: number;
  /** Functions of the same type, any of which a function pointer may pick, and a table of them all. */
  twins?: { names: string[]; table: string };
}

export interface Scope {
  variables: Variable[];
  aggregates: Aggregate[];
  /** Read-only, and from 0 to below LENGTH. */
  counters: string[];
  /** They live as long as the function does, so any of its pointers may point to them. */
  arrays: Variable[];
  /** Labels further on. */
  labels: string[];
  canBreak: boolean;
  canContinue: boolean;
  /** How often a call of the function may come here. */
  trips: number;
}

export function inside(scope: Scope, changes: Partial<Scope> = {}): Scope {
  return { ...scope, variables: [...scope.variables], aggregates: [...scope.aggregates], ...changes };
}

export function addAggregate(scope: Scope, aggregate: Aggregate): void {
  const { path, shape, length } = aggregate;
  scope.aggregates.push(aggregate);
  for (const member of shape.members) {
    const joined = `${path}.${member.path}`.replace(/^\(\*(\w+)\)\./, "$1->");
    scope.variables.push({ ...member, path: joined, length: length ?? member.length });
  }
}
