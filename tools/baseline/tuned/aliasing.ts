import { Affine, substitution, type Variable } from "../../../compiler/affine/affine.ts";
import { Aliasing, extentsOverlap } from "../../../compiler/analysis/alias.ts";
import { type Access, isHostCall } from "../../../compiler/ir/ir.ts";
import type { Distances } from "./distances.ts";
import type { Site } from "./nest.ts";

/** What the dependences say of two accesses, handed on to the scheduler. */

/** The straight body of one innermost loop. */
export interface Body {
  distances: Distances;
  counter: Variable;
  step: number;
}

export type Analysed = Access & { site: Site; body: Body };

function isAnalysed(access: Access): access is Analysed {
  return "body" in access;
}

export class KnownAliasing extends Aliasing {
  override mayAlias(a: Access, b: Access): boolean {
    return super.mayAlias(a, b) && this.mayFollow(a, b, 0);
  }

  /** Whether `b` may touch what `a` has touched, so many iterations of their loop later. */
  mayFollow(a: Access, b: Access, iterations: number): boolean {
    if (!extentsOverlap(a, b)) return isHostCall(a) || isHostCall(b);
    if (!isAnalysed(a) || !isAnalysed(b) || a.body !== b.body) return true;
    const { distances, counter, step } = a.body;
    const later = substitution([counter], [Affine.of(counter).plus(iterations * step)]);
    const { address, at } = b.site;
    const moved = { ...b.site, address: address.substitute(later), at: at.map((each) => each.substitute(later)) };
    return distances.mayMeet(a.site, moved);
  }
}
