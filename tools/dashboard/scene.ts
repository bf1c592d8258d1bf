import { locate } from "../../compiler/diagnostic.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { formatScalar } from "../../compiler/numerals.ts";
import { placeOfOrigin } from "../../compiler/origins.ts";
import type { Program } from "../../fabric/isa/program.ts";
import { resolveChain } from "../../fabric/isa/resolve.ts";
import { inputsNamedBy } from "../../fabric/isa/terms.ts";
import type { Scalar } from "../../fabric/isa/values.ts";
import { mappingOf } from "../report/figures.ts";
import { tileKindsOf } from "../report/tile-kinds.ts";
import { type Scene, sum } from "./frame.ts";

function plannedLaunches({ start, hyperOps }: Program): number | undefined {
  let launches = 0;
  for (let { target } = start, visited = 0; target !== null; visited++) {
    const { parts, chain, exits } = hyperOps[target];
    if (exits.length !== 1 || visited === hyperOps.length) return undefined;
    if (chain && inputsNamedBy(chain).length > 0) return undefined;
    const modes = chain ? resolveChain(chain, []).parts.flatMap(({ slots }) => slots.flat()) : [];
    launches += parts.flat().length + sum(modes.map(({ first, end }) => end - first));
    target = exits[0].target;
  }
  return launches;
}

/** `scalars` is undefined for a program with a host part, whose calls are not known beforehand. */
export function sceneOf(image: Image, scalars: Map<string, Scalar> | undefined): Scene {
  const { rows, cols } = image.architecture;
  const args = image.layout.scalars.map(
    ({ name, element }) => `${name}=${formatScalar(element, scalars?.get(name) ?? 0)}`,
  );
  return {
    title: `${image.kernel}${scalars ? `(${args.join(", ")})` : ""} on ${image.architectureName}`,
    mapping: mappingOf(image),
    rows,
    cols,
    architecture: image.architecture,
    kinds: tileKindsOf(image),
    sources: image.sources.map(({ name, text }) => ({ name, lines: text.trimEnd().split("\n") })),
    origins: image.origins.map(({ source, name }, index) => ({
      source,
      name,
      line: locate(placeOfOrigin(image, index)).line,
    })),
    hyperOps: image.program.hyperOps.map(({ origin }) => origin),
    launches: scalars && plannedLaunches(image.program),
  };
}
