import { locate } from "../../compiler/diagnostic.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { formatScalar } from "../../compiler/numerals.ts";
import { placeOfOrigin } from "../../compiler/origins.ts";
import type { CycleSplit } from "../../fabric/ce/activity.ts";
import { dynamicNote } from "../report/figures.ts";
import { fabricName } from "../report/tile-map.ts";
import type { Run } from "../run/execute.ts";
import { printable } from "./markup.ts";

export const STATE_NAMES: Record<keyof CycleSplit, string> = {
  launch: "launch",
  operandWait: "operand wait",
  ackWait: "acknowledgement wait",
  networkWait: "network wait",
  configure: "configure",
  idle: "idle",
};

/** `file:line`. */
export function lineName(image: Image, origin: number): string {
  const place = placeOfOrigin(image, origin);
  return printable(`${place.file.name}:${locate(place).line}`);
}

export function runName({ image, scalars, calls }: Run): string {
  const args = image.layout.scalars.flatMap(({ name, element }) => {
    const value = scalars.get(name);
    return value === undefined ? [] : `${name}=${formatScalar(element, value)}`;
  });
  const kernel = calls ? image.kernel : `${image.kernel}(${args.join(", ")})`;
  return printable(
    `${kernel} on ${image.architectureName}, ${fabricName(image.architecture)}${calls ? "" : dynamicNote(image)}`,
  );
}

export function percent(share: number): string {
  if (share > 0 && share < 0.0005) return "<0.1";
  return (100 * share).toFixed(share >= 0.0995 || share === 0 ? 0 : 1);
}
