import { ELEMENTS, type ValueType } from "../../fabric/isa/values.ts";
import type { Place } from "../diagnostic.ts";
import type { Area } from "../systolic/shadow.ts";
import { Walk, type WalkCode } from "../systolic/walk-code.ts";
import type { Liveness } from "./liveness.ts";
import { type Pair, type Port, type Recipe, Space, type Step, type Term } from "./strip.ts";
import { pairsOf } from "./ties.ts";

/** What the paths of one sequence of nests share. */
export interface Surroundings {
  code: WalkCode;
  liveness: Liveness;
  spaces: Map<Area, Space>;
  recipes: Recipe[];
  lists: Space[];
}

/** One way through the code, as the tracer took it. */
export interface Course {
  /** Its steps on data. A choice of the second operand is written as the step's complement. */
  steps: number[];
  /** The step that follows it. */
  next: number;
  /** If it repeats: each register that the loop carries, with the one that it is set from. */
  carried: [register: number, from: number][];
  nest: number;
  along: string | undefined;
  place: Place;
}

/** The dataflow graph of a course, as recipes that are independent of each other. */
export class Path {
  readonly recipes: Recipe[] = [];
  readonly pairs: Pair[];
  /** A strip's operands are those of its accesses and counts, in order; then the values of these registers; */
  readonly entering: number[] = [];
  /** and then a new place in each of these lists. */
  readonly lists: Space[] = [];
  /** The registers that later paths read, and the operand that each is the last value of. */
  readonly leaving: [register: number, slot: number][] = [];

  private readonly around: Surroundings;
  private readonly course: Course;
  private readonly ports: Port[] = [];
  private readonly terms = new Map<number, Term>();
  private readonly entered = new Map<number, Port>();

  constructor(around: Surroundings, course: Course) {
    this.around = around;
    this.course = course;
    for (const at of course.steps) this.follow(at);
    this.pairs = pairsOf(this.ports);
    const carried = new Map(course.carried);
    for (const register of carried.keys()) if (around.liveness.isLive(register, course.next)) this.termOf(register);
    for (const [register, port] of this.entered) {
      const from = carried.get(register);
      if (from !== undefined) port.value = this.termOf(from);
    }
    for (const [register, port] of this.entered) {
      this.entering.push(register);
      port.slot = this.ports.push(port) - 1;
    }
    this.leave();
    this.distribute();
  }

  private port(role: Port["role"], type: ValueType, fields: Partial<Port> = {}): Port {
    const { space, value, place = this.course.place, name } = fields;
    return { kind: "port", role, type, slot: this.ports.length, space, value, place, name };
  }

  private add(port: Port): Port {
    this.ports.push(port);
    return port;
  }

  private termOf(register: number): Term {
    const known = this.terms.get(register) ?? this.entered.get(register);
    if (known) return known;
    const port = this.port("value", this.around.code.typeOf(register));
    this.entered.set(register, port);
    return port;
  }

  private follow(taken: number): void {
    const { code, spaces } = this.around;
    const { does, r, a, b, c, area, issue, place } = code.steps[taken < 0 ? ~taken : taken];
    const space = area && spaces.get(area);
    if (space) {
      const name = space.object?.name;
      const type = ELEMENTS[space.element].value;
      if (does === Walk.load) this.terms.set(r, this.add(this.port("load", type, { space, place, name })));
      else this.add(this.port("store", type, { space, value: this.termOf(b), place, name }));
    } else if (issue) {
      const { op, name } = issue.statement;
      const table = issue.table && spaces.get(issue.table);
      const operands = issue.inputs.map((input) => this.termOf(input));
      const step: Step = { op, operands, table, place: issue.statement.place, name };
      for (const [result, register] of issue.results.entries())
        this.terms.set(register, { kind: "result", step, result });
    } else if (does === Walk.count) this.terms.set(r, this.add(this.port("value", code.typeOf(r))));
    else this.terms.set(r, this.termOf(does === Walk.copy ? a : taken < 0 ? c : b));
  }

  /** A value that has to be computed, or read from an array that changes, is left in the workspace. */
  private leave(): void {
    const { code, liveness, lists } = this.around;
    const slots = new Map<Term, number>();
    for (const register of new Set([...this.terms.keys(), ...this.entered.keys()])) {
      if (!liveness.isLive(register, this.course.next)) continue;
      const term = this.termOf(register);
      let slot = term.kind === "port" && !term.value && !term.space?.changes ? term.slot : slots.get(term);
      if (slot === undefined) {
        const type = code.typeOf(register);
        const space = new Space(type, undefined, true);
        const { place, name } = term.kind === "port" ? term : term.step;
        this.lists.push(space);
        lists.push(space);
        ({ slot } = this.add(this.port("store", type, { space, value: term, place, name })));
        slots.set(term, slot);
      }
      this.leaving.push([register, slot]);
    }
  }

  /** Stores stay together only if they share a computation, or if one's array is used by the other. */
  private distribute(): void {
    let groups: { members: Set<Port | Step>; bonds: Set<Port | Step | Space> }[] = [];
    for (const store of this.ports.filter(({ role }) => role === "store")) {
      const members = new Set<Port | Step>([store]);
      const bonds = new Set<Port | Step | Space>();
      const written = (space: Space): boolean =>
        this.ports.some((port) => port.role === "store" && port.space === space);
      for (const member of members) {
        const terms = "op" in member ? member.operands : member.value ? [member.value] : [];
        for (const term of terms) members.add(term.kind === "port" ? term : term.step);
        if (terms.length > 0) bonds.add(member);
        if ("space" in member && member.space && written(member.space)) bonds.add(member.space);
      }
      const joined = groups.filter((group) => [...bonds].some((bond) => group.bonds.has(bond)));
      for (const group of joined) {
        for (const member of group.members) members.add(member);
        for (const bond of group.bonds) bonds.add(bond);
      }
      groups = [...groups.filter((group) => !joined.includes(group)), { members, bonds }];
    }
    const { nest, along } = this.course;
    const { recipes } = this.around;
    for (const { members } of groups) {
      const ports = this.ports.filter((port) => members.has(port));
      const operations = members.size - ports.length;
      const looksUp = [...members].some((member) => "table" in member && member.table);
      recipes.push({ id: recipes.length, nest, along, ports, pairs: pairsOf(ports), operations, looksUp });
      this.recipes.push(recipes[recipes.length - 1]);
    }
  }
}
