import type {
  ArrowFunctionExpression,
  FunctionDeclaration,
  FunctionExpression,
  Node,
  Statement,
  TSType,
} from "@babel/types";
import { InputError } from "../diagnostic.ts";
import { chooseEntry } from "../entry.ts";
import { placeOf, type Source, unsupported } from "./parse.ts";

export type FunctionNode = FunctionDeclaration | FunctionExpression | ArrowFunctionExpression;

export interface Definition {
  name: string;
  node: FunctionNode;
  /** The top-level statement that holds it, which its JSDoc comes before. */
  statement: Statement;
}

export function isFunction(node: Node | null | undefined): node is FunctionNode {
  return /^(FunctionDeclaration|(Arrow)?FunctionExpression)$/.test(node?.type ?? "");
}

/** An expression without the type assertions around it, which do nothing. */
export function bare(node: Node): Node {
  let inner = node;
  while (
    inner.type === "TSAsExpression" ||
    inner.type === "TSNonNullExpression" ||
    inner.type === "TSSatisfiesExpression" ||
    inner.type === "TSTypeAssertion"
  )
    inner = inner.expression;
  return inner;
}

export function declaresType(node: Node): boolean {
  if (node.type === "ImportDeclaration") return node.importKind === "type";
  return /^TS(TypeAliasDeclaration|InterfaceDeclaration|DeclareFunction)$/.test(node.type);
}

/** The top level of a module, with its exports taken apart. */
export class Program {
  readonly source: Source;
  /** Of functions and constants. */
  readonly declarations: Statement[] = [];
  readonly functions: Definition[] = [];
  readonly aliases = new Map<string, TSType>();
  private readonly exported = new Set<string>();

  constructor(source: Source) {
    this.source = source;
    for (const statement of source.statements) this.add(statement, statement, false);
  }

  /** The function that --entry names, or else the one that is exported, or else the only one. */
  entry(wanted: string | undefined): Definition {
    const { functions, exported } = this;
    return chooseEntry(functions, wanted, [functions.filter(({ name }) => exported.has(name))], this.source.file);
  }

  private add(node: Node, statement: Statement, exported: boolean): void {
    const { file } = this.source;
    if (node.type === "TSTypeAliasDeclaration") this.aliases.set(node.id.name, node.typeAnnotation);
    if (declaresType(node) || node.type === "EmptyStatement") return;
    if (node.type === "ExportNamedDeclaration") {
      if (node.source && node.exportKind !== "type") throw unsupported(file, node, "an import");
      if (node.declaration) this.add(node.declaration, statement, true);
      for (const each of node.specifiers) if (each.type === "ExportSpecifier") this.exported.add(each.local.name);
    } else if (node.type === "ExportDefaultDeclaration") this.addExport(node.declaration, "kernel", statement);
    else if (node.type === "FunctionDeclaration" && node.id) {
      this.declarations.push(node);
      this.define(node.id.name, node, statement, exported);
    } else if (node.type === "VariableDeclaration") {
      this.declarations.push(node);
      for (const { id, init } of node.declarations) {
        const value = init && bare(init);
        if (id.type === "Identifier" && isFunction(value)) this.define(id.name, value, statement, exported);
      }
    } else if (!this.addCommonJs(node, statement)) {
      if (/Declaration$/.test(node.type)) throw unsupported(file, node);
      throw new InputError("only functions, constants and types may stand outside the kernel", placeOf(file, node));
    }
  }

  private addCommonJs(node: Node, statement: Statement): boolean {
    if (node.type !== "ExpressionStatement" || node.expression.type !== "AssignmentExpression") return false;
    const { left, right } = node.expression;
    const target = this.source.file.text.slice(left.start ?? 0, left.end ?? 0);
    const match = /^(?:module\.exports|(?:module\.)?exports\.([\w$]+))$/.exec(target);
    if (match) this.addExport(right, match[1] ?? "kernel", statement);
    return match !== null;
  }

  private addExport(node: Node, name: string, statement: Statement): void {
    if (node.type === "Identifier") this.exported.add(node.name);
    else if (node.type === "FunctionDeclaration" && node.id) this.add(node, statement, true);
    else if (isFunction(node)) this.define(("id" in node && node.id?.name) || name, node, statement, true);
    else if (node.type !== "ObjectExpression") throw unsupported(this.source.file, node, "this export");
    else {
      for (const property of node.properties) {
        if (property.type !== "ObjectProperty") throw unsupported(this.source.file, property, "this export");
        this.addExport(property.value, property.key.type === "Identifier" ? property.key.name : name, statement);
      }
    }
  }

  private define(name: string, node: FunctionNode, statement: Statement, exported: boolean): void {
    this.functions.push({ name, node, statement });
    if (exported) this.exported.add(name);
  }
}
