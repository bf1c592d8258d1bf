import { locate } from "../../compiler/diagnostic.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { placeOfOrigin } from "../../compiler/origins.ts";
import type { Decoded } from "../../fabric/decode.ts";
import type { DecodedMode } from "../../fabric/decode-chain.ts";
import type { Machine } from "../../fabric/machine.ts";
import type { RunOptions } from "../run/execute.ts";
import { lineName } from "./labels.ts";
import { printable } from "./markup.ts";

/** An instruction, in the terms of its source. */
export interface Site {
  slot: number;
  operation: string;
  file: string;
  line: number;
  /** `file:line`. */
  source: string;
  variable: string | undefined;
}

export interface Launch {
  tile: number;
  site: Site;
}

/** Cycles are counted through the whole run: each call of a kernel begins where the one before it ended. */
export interface Observer {
  /** Before a call's first cycle. */
  begin?(image: Image, cycle: number): void;
  /** After each cycle, with its launches in the order of their tiles. */
  observe(cycle: number, launches: readonly Launch[], machine: Machine): void;
}

function siteOf(image: Image, { slot, source: { op, origin } }: Decoded | DecodedMode): Site {
  const place = placeOfOrigin(image, origin);
  const { name } = image.origins[origin];
  return {
    slot,
    operation: printable(op),
    file: place.file.name,
    line: locate(place).line,
    source: lineName(image, origin),
    variable: name && printable(name),
  };
}

/** The options, with hooks added that tell observers of the run. Without observers the run is no slower. */
export function recorded(options: RunOptions, observers: readonly Observer[]): RunOptions {
  if (observers.length === 0) return options;
  const sites = new Map<object, Site>();
  const launches: Launch[] = [];
  let image: Image;
  let now = 0;
  return {
    ...options,
    onImage(next) {
      options.onImage?.(next);
      image = next;
      for (const observer of observers) observer.begin?.(image, now);
    },
    onLaunch(cycle, tile, instruction) {
      options.onLaunch?.(cycle, tile, instruction);
      const site = sites.get(instruction.source) ?? siteOf(image, instruction);
      sites.set(instruction.source, site);
      launches.push({ tile, site });
    },
    onCycle(machine) {
      options.onCycle?.(machine);
      if (machine.now === 0) return;
      launches.sort((a, b) => a.tile - b.tile);
      for (const observer of observers) observer.observe(now, launches, machine);
      launches.length = 0;
      now++;
    },
  };
}
