/** Integer expressions: sums of variables, of their products, and of quotients by constants. */

let variables = 0;

type Definition = { dividend: Affine; divisor: number } | { factors: readonly Variable[] };

/** An unknown; or a product or a quotient, which the solvers treat as one. */
export class Variable {
  readonly id = variables++;
  readonly name: string;
  readonly definition: Definition | undefined;
  /** The unknowns that it follows from, oldest first. */
  readonly roots: readonly Variable[];
  /** For a quotient, the two expressions that are at least zero exactly when it has its value. */
  readonly definingConstraints: readonly Affine[] = [];
  /** The products and quotients whose newest unknown it is, so that equal ones are one variable. */
  private derived: Map<string, Variable> | undefined;

  constructor(name: string, definition?: Definition) {
    this.name = name;
    this.definition = definition;
    const parts = definition && ("factors" in definition ? definition.factors : definition.dividend.variables);
    this.roots = parts ? [...new Set(parts.flatMap(({ roots }) => roots))].sort((a, b) => a.id - b.id) : [this];
    if (!definition || "factors" in definition) return;
    const remainder = definition.dividend.plus(Affine.of(this), -definition.divisor);
    this.definingConstraints = [remainder, Affine.of(definition.divisor - 1).minus(remainder)];
  }

  static defined(key: string, name: () => string, definition: Definition): Variable {
    const parts = "factors" in definition ? definition.factors : definition.dividend.variables;
    const owner = parts.flatMap(({ roots }) => roots).reduce((a, b) => (b.id > a.id ? b : a));
    owner.derived ??= new Map();
    const variable = owner.derived.get(key) ?? new Variable(name(), definition);
    owner.derived.set(key, variable);
    return variable;
  }

  get factors(): readonly Variable[] {
    return this.definition && "factors" in this.definition ? this.definition.factors : [this];
  }

  get quotient(): { dividend: Affine; divisor: number } | undefined {
    return this.definition && "divisor" in this.definition ? this.definition : undefined;
  }
}

export type Substitution = ReadonlyMap<Variable, Affine>;

export function gcd(a: number, b: number): number {
  return b === 0 ? Math.abs(a) : gcd(b, a % b);
}

/** An expression without its constant. Those that differ only in the constant share one. */
class Linear {
  readonly variables: readonly Variable[];
  readonly coefficients: readonly number[];
  /** Of the negative, it is the negative. */
  readonly hash: number = 0;
  readonly commonFactor: number = 0;
  key: string | undefined = undefined;
  private opposite: Linear | undefined = undefined;

  constructor(variables: readonly Variable[], coefficients: readonly number[]) {
    this.variables = variables;
    this.coefficients = coefficients;
    for (let at = 0; at < variables.length; at++) {
      this.hash = (31 * this.hash + (coefficients[at] % 1021) * (1 + (variables[at].id % 8191))) % 0x1000003;
      if (this.commonFactor !== 1) this.commonFactor = gcd(coefficients[at], this.commonFactor);
    }
  }

  get negative(): Linear {
    if (this.opposite) return this.opposite;
    this.opposite = this.map((coefficient) => -coefficient);
    this.opposite.opposite = this;
    return this.opposite;
  }

  map(change: (coefficient: number) => number): Linear {
    return new Linear(this.variables, this.coefficients.map(change));
  }

  /** Whether it is `sign` times the other. */
  matches(other: Linear, sign: number): boolean {
    const { variables, coefficients } = this;
    if (this.hash !== sign * other.hash || variables.length !== other.variables.length) return false;
    for (let at = 0; at < variables.length; at++)
      if (variables[at] !== other.variables[at] || coefficients[at] !== sign * other.coefficients[at]) return false;
    return true;
  }
}

const NO_TERMS = new Linear([], []);

export class Affine {
  static readonly ZERO = new Affine(NO_TERMS, 0);
  readonly constant: number;
  private readonly linear: Linear;

  private constructor(linear: Linear, constant: number) {
    this.linear = linear;
    this.constant = constant + 0;
  }

  static of(term: number | Variable): Affine {
    if (typeof term === "number") return new Affine(NO_TERMS, term);
    return new Affine(new Linear([term], [1]), 0);
  }

  static product(factors: readonly Variable[]): Affine {
    if (factors.length < 2) return Affine.of(factors[0] ?? 1);
    const sorted = factors.toSorted((a, b) => a.id - b.id);
    const name = (): string => sorted.map((factor) => factor.name).join("*");
    return Affine.of(Variable.defined(sorted.map(({ id }) => id).join("*"), name, { factors: sorted }));
  }

  /** Oldest first. */
  get variables(): readonly Variable[] {
    return this.linear.variables;
  }

  get coefficients(): readonly number[] {
    return this.linear.coefficients;
  }

  /** The unknowns in it, also inside products and quotients. One may come twice. */
  get roots(): Variable[] {
    return this.linear.variables.flatMap(({ roots }) => roots);
  }

  get isConstant(): boolean {
    return this.linear.variables.length === 0;
  }

  /** Equal for expressions that differ only in their constants. */
  get linearKey(): string {
    const { linear } = this;
    linear.key ??= linear.variables.map(({ id }, at) => `${linear.coefficients[at]}v${id}`).join("+");
    return linear.key;
  }

  get key(): string {
    return `${this.linearKey}+${this.constant}`;
  }

  equals(other: Affine): boolean {
    return this.constant === other.constant && this.isParallel(other);
  }

  /** Whether only their constants differ; with a `sign` of -1, whether their sum is a constant. */
  isParallel(other: Affine, sign: 1 | -1 = 1): boolean {
    return this.linear.matches(other.linear, sign);
  }

  /** Divided by the common factor of its coefficients, and rounded down: at least zero exactly where it is. */
  get inLowestTerms(): Affine {
    const { commonFactor } = this.linear;
    if (commonFactor <= 1) return this;
    const linear = this.linear.map((coefficient) => coefficient / commonFactor);
    return new Affine(linear, Math.floor(this.constant / commonFactor));
  }

  coefficient(variable: Variable): number {
    const at = this.linear.variables.indexOf(variable);
    return at < 0 ? 0 : this.linear.coefficients[at];
  }

  /** Also inside products and quotients. */
  mentions(unknown: Variable): boolean {
    return this.linear.variables.some(({ roots }) => roots.includes(unknown));
  }

  /** Whether any of these stands inside a product or a quotient. */
  hides(unknowns: readonly Variable[]): boolean {
    return this.variables.some(({ definition, roots }) => definition && roots.some((root) => unknowns.includes(root)));
  }

  plus(other: Affine | number, factor = 1): Affine {
    if (typeof other === "number") return other === 0 ? this : new Affine(this.linear, this.constant + factor * other);
    const constant = this.constant + factor * other.constant;
    if (other.isConstant || factor === 0) return new Affine(this.linear, constant);
    if (this.isConstant && Math.abs(factor) === 1)
      return new Affine(factor > 0 ? other.linear : other.linear.negative, constant);
    const a = this.linear;
    const b = other.linear;
    const variables: Variable[] = [];
    const coefficients: number[] = [];
    for (let i = 0, j = 0; i < a.variables.length || j < b.variables.length; ) {
      const order =
        i === a.variables.length ? 1 : j === b.variables.length ? -1 : a.variables[i].id - b.variables[j].id;
      const variable = order <= 0 ? a.variables[i] : b.variables[j];
      const sum = (order <= 0 ? a.coefficients[i++] : 0) + (order >= 0 ? factor * b.coefficients[j++] : 0);
      if (sum === 0) continue;
      variables.push(variable);
      coefficients.push(sum);
    }
    return new Affine(variables.length > 0 ? new Linear(variables, coefficients) : NO_TERMS, constant);
  }

  minus(other: Affine | number): Affine {
    return this.plus(other, -1);
  }

  without(variable: Variable): Affine {
    return this.plus(Affine.of(variable), -this.coefficient(variable));
  }

  times(other: Affine | number): Affine {
    if (typeof other === "number") return other === 1 ? this : Affine.ZERO.plus(this, other);
    if (this.isConstant) return other.times(this.constant);
    let sum = this.times(other.constant).plus(other.minus(other.constant), this.constant);
    for (const [i, a] of this.variables.entries()) {
      for (const [j, b] of other.variables.entries())
        sum = sum.plus(Affine.product([...a.factors, ...b.factors]), this.coefficients[i] * other.coefficients[j]);
    }
    return sum;
  }

  /** Rounded down. The divisor is positive. */
  over(divisor: number): Affine {
    if (divisor === 1) return this;
    let whole = Affine.of(Math.floor(this.constant / divisor));
    for (const [at, variable] of this.variables.entries())
      whole = whole.plus(Affine.of(variable), Math.floor(this.coefficients[at] / divisor));
    const dividend = this.plus(whole, -divisor);
    if (dividend.isConstant) return whole;
    const common = dividend.coefficients.reduce(gcd, divisor);
    if (common > 1) return whole.plus(dividend.over(common).over(divisor / common));
    const name = (): string => `floor((${dividend})/${divisor})`;
    return whole.plus(Affine.of(Variable.defined(`${dividend.key}/${divisor}`, name, { dividend, divisor })));
  }

  /** What each step of an unknown adds, if that is the same for every step. */
  stride(unknown: Variable): Affine | undefined {
    let stride = Affine.ZERO;
    for (const [at, { factors, roots }] of this.variables.entries()) {
      if (!roots.includes(unknown)) continue;
      const others = factors.filter((factor) => !factor.roots.includes(unknown));
      if (others.length !== factors.length - 1 || !factors.includes(unknown)) return undefined;
      stride = stride.plus(Affine.product(others), this.coefficients[at]);
    }
    return stride;
  }

  /** All at once. */
  substitute(values: Substitution): Affine {
    let sum: Affine = this;
    for (let at = 0; at < this.variables.length; at++) {
      const variable = this.variables[at];
      if (variable.definition ? !variable.roots.some((root) => values.has(root)) : !values.has(variable)) continue;
      const { quotient, factors } = variable;
      const value =
        values.get(variable) ??
        quotient?.dividend.substitute(values).over(quotient.divisor) ??
        factors.reduce((so, factor) => so.times(Affine.of(factor).substitute(values)), Affine.of(1));
      sum = sum.plus(value.minus(Affine.of(variable)), this.coefficients[at]);
    }
    return sum;
  }

  evaluate(valueOfUnknown: (unknown: Variable) => number): number {
    const evaluate = (variable: Variable): number => {
      const { quotient, definition, factors } = variable;
      if (quotient) return Math.floor(quotient.dividend.evaluate(valueOfUnknown) / quotient.divisor);
      return definition ? factors.reduce((so, factor) => so * evaluate(factor), 1) : valueOfUnknown(variable);
    };
    return this.variables.reduce(
      (sum, variable, at) => sum + this.coefficients[at] * evaluate(variable),
      this.constant,
    );
  }

  toString(): string {
    const terms = this.variables.map(({ name }, at) => `${this.coefficients[at]}*${name}`.replace(/^(-?)1\*/, "$1"));
    if (this.constant !== 0 || terms.length === 0) terms.push(String(this.constant));
    return terms.join(" + ").replaceAll("+ -", "- ");
  }
}

export function substitution(unknowns: readonly Variable[], values: readonly (Affine | Variable)[]): Substitution {
  return new Map(
    unknowns.map((unknown, at) => {
      const value = values[at];
      return [unknown, value instanceof Affine ? value : Affine.of(value)];
    }),
  );
}
