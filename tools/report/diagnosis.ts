import { locate } from "../../compiler/diagnostic.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { placeOfOrigin } from "../../compiler/origins.ts";
import { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { routesOf } from "../../fabric/arch/routing.ts";
import { tileName } from "../../fabric/arch/topology.ts";
import { OPERATIONS } from "../../fabric/isa/operations.ts";
import type { Pace, Tenure } from "../../fabric/profile.ts";
import type { Run } from "../run/execute.ts";

export type Limit = "launches" | "link" | "memory" | "configuration" | "recurrence" | "acknowledgements" | "ces";

/** What limits a run, from its counters. docs/reports.md gives the method. */
export interface Diagnosis {
  limit: Limit;
  why: string;
  file: string;
  line: number;
  /** Options that may help, and are worth a trial, as words of a command line. */
  advice: string[];
}

type Finding = Omit<Diagnosis, "file" | "line"> & { origin?: number };

/** A resource that is busy in this share of the cycles is the limit. */
const SATURATED = 0.6;
/** So is the launcher, at this share of a chain's time, since a chain computes nothing meanwhile. */
const CONFIGURING = 0.35;

function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}

function indexOfMost(values: readonly number[]): number {
  return values.reduce((best, value, index) => (value > values[best] ? index : best), 0);
}

function set(key: string, value: number): string[] {
  return ["--set", `${key}=${value}`];
}

/** An option that halves a cost, unless it is 1 already. */
function halved(key: string, value: number): string[] {
  return value > 1 ? set(key, value >> 1) : [];
}

/** More of the fabric if the run was confined, or else a larger one. */
function moreCes({ architecture: { rows, cols }, ces }: Image): string[] {
  if (ces < rows * cols) return ["--ces", String(Math.min(rows * cols, 4 * ces))];
  return [...set("rows", Math.min(64, 2 * rows)), ...set("cols", Math.min(64, 2 * cols))];
}

class Examination {
  private readonly image: Image;
  private readonly run: Run["longest"];

  constructor({ image, longest }: Run) {
    this.image = image;
    this.run = longest;
  }

  /** The HyperOp that the run spent longest in. All chains count as one. */
  get main(): { hyperOps: number[]; tenure: Tenure } {
    const { tenures } = this.run.profile;
    const { hyperOps } = this.image.program;
    const groups = new Map<number, { hyperOps: number[]; tenure: Tenure }>();
    for (const [index, { chain }] of hyperOps.entries()) {
      const key = chain ? -1 : index;
      const group = groups.get(key) ?? { hyperOps: [], tenure: { cycles: 0, launching: 0, unbound: 0, ordered: 0 } };
      group.hyperOps.push(index);
      for (const field of ["cycles", "launching", "unbound", "ordered"] as const)
        group.tenure[field] += tenures[index][field];
      groups.set(key, group);
    }
    const main = [...groups.values()].reduce((a, b) => (b.tenure.cycles > a.tenure.cycles ? b : a));
    main.hyperOps.sort((a, b) => tenures[b].cycles - tenures[a].cycles);
    return main;
  }

  saturated(): Finding | undefined {
    const { counters, profile } = this.run;
    const { architecture: arch } = this.image;
    const { total } = counters.cycles;
    const tiles = counters.ces.length;
    const launches = counters.ces.map(({ launch }) => launch);
    const [tile, bank] = [launches, profile.banks].map(indexOfMost);
    const { sideBits, beats, peer } = routesOf(arch).topology;
    const channel = (counters.dram.readBytes + counters.dram.writtenBytes) / arch.dram.bytesPerCycle;
    const held = counters.ports.map((packets, at) => (peer[at] >= 0 ? beats * packets : packets));
    const port = indexOfMost(held);
    const shares = [launches[tile], profile.banks[bank], held[port], channel].map((count) => count / total);
    const share = Math.max(...shares);
    if (share < SATURATED) return undefined;
    const busy = `in ${percent(share)} of the cycles`;
    if (shares[0] === share)
      return {
        limit: "launches",
        why: `CE ${tileName(arch.cols, tile)} launches ${busy}`,
        advice: moreCes(this.image),
      };
    if (shares[1] === share)
      return {
        limit: "memory",
        why: `bank ${bank} is busy ${busy}`,
        advice: set("memory.banks", 2 * arch.memory.banks + 1),
      };
    if (shares[3] === share)
      return {
        limit: "memory",
        why: `the DRAM is busy ${busy}`,
        advice: set("dram.bytesPerCycle", 2 * arch.dram.bytesPerCycle),
      };
    const router = port >> sideBits;
    const where = router < tiles ? `tile ${tileName(arch.cols, router)}` : `access router ${router - tiles}`;
    // A larger fabric has more access routers, and more ways round.
    return {
      limit: "link",
      why: `port ${port % (1 << sideBits)} of ${where} carries a packet ${busy}`,
      advice: beats > 1 ? set("noc.linkBits", 32) : moreCes(this.image),
    };
  }

  ofChains(hyperOps: number[], tenure: Tenure): Finding {
    const { architecture: arch } = this.image;
    const share = tenure.launching / tenure.cycles;
    const paces = [...this.run.profile.paces.values()].filter(
      ({ hyperOp, instances }) => hyperOp === hyperOps[0] && instances > 0,
    );
    if (share > CONFIGURING || paces.length === 0) {
      // The bands of an array are launches of one chain, or of several that begin at one place.
      const all = this.image.program.hyperOps;
      const siblings = hyperOps.filter((index) => all[index].origin === all[hyperOps[0]].origin);
      return this.configuring(share, siblings.length > 1 || paces.some(({ instances }) => instances > 1));
    }
    const selfMade = ({ launch, own, memory }: Pace): number => launch + own + memory;
    const pace = paces[indexOfMost(paces.map(selfMade))];
    const { placements } = this.image.program.hyperOps[hyperOps[0]];
    const isa = new InstructionSet(arch, this.image.program.cfus);
    const modes = pace.busiest.source.slots.flat();
    const { origin, op } = modes[indexOfMost(modes.map((mode) => isa.of(mode.op).stages))];
    const ce = `CE ${tileName(arch.cols, placements[0][pace.part])}`;
    const of = (cycles: number): string => `${percent(cycles / pace.held)} of its time`;
    const acknowledging = set("ce.operandDepth", Math.min(64, 2 * arch.ce.operandDepth));
    if (selfMade(pace) < SATURATED * pace.held) {
      const why = `even the busiest, ${ce}, waits for other CEs ${of(pace.held - selfMade(pace))}`;
      return { limit: "acknowledgements", why, advice: acknowledging, origin };
    }
    const most = Math.max(pace.launch, pace.own, pace.memory);
    if (most === pace.launch)
      return {
        limit: "launches",
        why: `${ce} launches in ${of(most)}`,
        advice: moreCes(this.image),
        origin,
      };
    if (most === pace.memory) {
      const advice =
        arch.memory.latency > 4 * arch.noc.hopCycles ? halved("memory.latency", arch.memory.latency) : acknowledging;
      return { limit: "memory", why: `${ce} waits for its streams ${of(most)}`, advice, origin };
    }
    return {
      limit: "recurrence",
      why: `${ce} waits for its own results, such as that of ${op}, ${of(most)}`,
      advice: this.shallower(op, isa),
      origin,
    };
  }

  ofLoop(tenure: Tenure): Finding {
    const { architecture: arch, nests } = this.image;
    const [unbound, ordered, launching] = [tenure.unbound, tenure.ordered, tenure.launching].map(
      (cycles) => cycles / tenure.cycles,
    );
    const resident = !arch.extensions.persistence
      ? ["--set", "extensions.persistence=true"]
      : nests.some(({ reason }) => reason === "as asked")
        ? ["--mapping", "auto"]
        : undefined;
    if (unbound > SATURATED)
      return {
        limit: "ces",
        why: `an instance waits for idle CEs in ${percent(unbound)} of its cycles`,
        advice: moreCes(this.image),
      };
    if (launching > SATURATED) return { ...this.configuring(launching, false), ...(resident && { advice: resident }) };
    const shorter =
      arch.memory.latency > 2 * arch.noc.hopCycles
        ? halved("memory.latency", arch.memory.latency)
        : halved("noc.hopCycles", arch.noc.hopCycles);
    if (ordered > SATURATED / 2) {
      return {
        limit: "memory",
        why: `each instance waits for the accesses of the one before in ${percent(ordered)} of its cycles`,
        advice: resident ?? shorter,
      };
    }
    return {
      limit: "recurrence",
      why: "each instance is launched only when the one before has sent its results to the support logic",
      advice: resident ?? shorter,
    };
  }

  private configuring(share: number, folded: boolean): Finding {
    const { support, ce } = this.image.architecture;
    const { launched, tenures } = this.run.profile;
    const rate = launched / tenures.reduce((sum, { launching }) => sum + launching, 0);
    // Short of the launcher's own width, the limit is the access routers that the CEs in use share.
    const narrow = folded ? set("ce.slots", 2 * ce.slots) : ["--effort", "8"];
    const advice =
      rate > SATURATED * support.launchWidth ? set("support.launchWidth", 2 * support.launchWidth) : narrow;
    return {
      limit: "configuration",
      why: `the launcher is sending instructions in ${percent(share)} of the cycles`,
      advice,
    };
  }

  private shallower(op: string, isa: InstructionSet): string[] {
    const { units, stages, ce } = this.image.architecture;
    const unit = isa.of(op).cfu?.unit ?? OPERATIONS.get(op)?.unit ?? "integer";
    if (Object.hasOwn(units, unit)) return halved(`units.${unit}.stages`, units[unit].stages);
    const key = op.startsWith("ndiv")
      ? "floatDivide"
      : unit === "givensRotate" && !ce.rotationUnit
        ? "multiplyAdd"
        : (unit as keyof typeof stages);
    return halved(`stages.${key}`, stages[key]);
  }
}

export function diagnose(run: Run): Diagnosis | undefined {
  const { image } = run;
  if (image.program.hyperOps.length === 0) return undefined;
  const examination = new Examination(run);
  const { hyperOps, tenure } = examination.main;
  const main = image.program.hyperOps[hyperOps[0]];
  const own = main.chain ? examination.ofChains(hyperOps, tenure) : examination.ofLoop(tenure);
  const { origin = own.origin ?? main.origin, ...finding } = examination.saturated() ?? own;
  const place = placeOfOrigin(
    image,
    main.chain && own.origin === undefined ? main.chain.parts[0].slots[0].modes[0].origin : origin,
  );
  return { ...finding, file: place.file.name, line: locate(place).line };
}

/** The diagnosis as one sentence. */
export function diagnosisText({ limit, why, line }: Diagnosis): string {
  return `${limit === "ces" ? "idle CEs" : limit}, at line ${line}: ${why}`;
}
