import { ELEMENTS } from "../../fabric/isa/values.ts";
import { Affine, gcd, type Variable } from "../affine/affine.ts";
import type { Polyhedron } from "../affine/polyhedron.ts";
import type { Access } from "../ir/ir.ts";
import type { Guard } from "./guard.ts";

/** Finds an array's dimensions again in its flat addresses. Where each row's offsets stay inside it, nothing is lost. */

interface Flat {
  access: Access;
  domain: Polyhedron;
  address: Affine;
  subscripts: Affine[];
}

/** The factors that are left when those of another product are taken out, if all of those are there. */
function divided(factors: readonly Variable[], by: readonly Variable[]): Variable[] | undefined {
  const rest = [...factors];
  for (const factor of by) {
    if (!rest.includes(factor)) return undefined;
    rest.splice(rest.indexOf(factor), 1);
  }
  return rest;
}

function degreeOf({ variables }: Affine): number {
  return Math.max(0, ...variables.map(({ factors }) => factors.length));
}

/** About how often a stride goes into an offset. */
function rowOf(offset: Affine, stride: Affine): Affine {
  const at = stride.variables.findIndex(({ factors }) => factors.length === degreeOf(stride));
  const [leading, scale] = at < 0 ? [[], stride.constant] : [stride.variables[at].factors, stride.coefficients[at]];
  return offset.variables.reduce((row, { factors }, index) => {
    const rest = divided(factors, leading);
    return rest ? row.plus(Affine.product(rest), Math.round(offset.coefficients[index] / scale)) : row;
  }, Affine.ZERO);
}

/** What the counters multiply, the largest first. Of strides that are multiples of one another in symbols, the least. */
function stridesOf(references: readonly Flat[], guard: Guard): Affine[] {
  const strides = new Map<string, Affine>();
  for (const { address } of references) {
    for (const counter of guard.counters) {
      const given = address.stride(counter);
      if (!given || given.equals(Affine.ZERO)) continue;
      const stride = given.times(Math.sign(given.coefficients.at(-1) ?? given.constant));
      const common = stride.isConstant ? 1 : stride.coefficients.reduce(gcd, 0);
      const key = stride.isConstant ? stride.key : stride.minus(stride.constant).over(common).linearKey;
      const size = ({ coefficients, constant }: Affine): number =>
        Math.abs(coefficients.at(-1) ?? 0) * 2 ** 20 + Math.abs(constant);
      if (size(stride) < size(strides.get(key) ?? Affine.of(Infinity))) strides.set(key, stride);
    }
  }
  return [...strides.values()].sort((a, b) => degreeOf(b) - degreeOf(a) || b.constant - a.constant);
}

/** Fills in the references' subscripts. False if one would still multiply a counter by a symbol. */
export function findSubscripts(references: readonly Flat[], origin: number, guard: Guard): boolean {
  const sizes = references.map(({ access }) => ELEMENTS[access.element].bytes);
  // What all addresses share, such as an unknown base, is no part of any row.
  const [{ address: sample }] = references;
  const base = sample.variables.reduce((sum, variable, at) => {
    const isShared = references.every(({ address }) => address.coefficient(variable) === sample.coefficients[at]);
    return isShared && guard.isInvariant(Affine.of(variable)) && !variable.definition && sample.coefficients[at] === 1
      ? sum.plus(Affine.of(variable))
      : sum;
  }, Affine.of(origin));
  let offsets = references.map(({ address }) => address.minus(base));

  for (const stride of stridesOf(references, guard)) {
    if (stride.isConstant && stride.constant <= Math.max(...sizes)) continue;
    const rows = offsets.map((offset, at) => {
      const { domain } = references[at];
      const row = rowOf(offset, stride);
      const rest = offset.minus(row.times(stride));
      if (stride.isConstant) {
        const [low] = domain.and(guard.context).range(rest);
        return Number.isFinite(low) ? row.plus(Math.floor(low / stride.constant)) : row;
      }
      const isAbove = (shift: number): boolean => {
        const least = guard.least(domain, rest.plus(stride, shift));
        return least !== undefined && guard.proves(domain, least);
      };
      return row.minus([0, 1].find(isAbove) ?? 0);
    });
    const rests = offsets.map((offset, at) => offset.minus(rows[at].times(stride)));
    const fits = (test: "proves" | "require"): boolean =>
      rests.every((rest, at) =>
        [rest, stride.minus(rest).minus(sizes[at])].every((side) => guard[test](references[at].domain, side)),
      );
    // A row of constant length is taken on trust only where a symbol says how far it is walked.
    const mayFit = (rest: Affine, at: number): boolean => {
      const { domain } = references[at];
      const most = guard.least(domain, rest.times(-1));
      return guard.proves(domain, stride.minus(rest).minus(sizes[at])) || (most !== undefined && !most.isConstant);
    };
    const isRowMajor = (): boolean =>
      rests.every(({ coefficients }) => coefficients.every((each) => stride.constant % each === 0)) &&
      rests.every((rest, at) => guard.proves(references[at].domain, rest) && mayFit(rest, at)) &&
      references.every(({ address }, at) => address.equals(sample) || !rows[at].isConstant);
    const accepted = stride.isConstant ? fits("proves") || (isRowMajor() && fits("require")) : fits("require");
    if (!accepted) continue;
    for (const [at, row] of rows.entries()) references[at].subscripts.push(row);
    offsets = rests;
  }
  for (const [at, offset] of offsets.entries()) references[at].subscripts.push(offset);
  return references.every(({ subscripts }) => !subscripts.some((each) => guard.multipliesCounters(each)));
}
