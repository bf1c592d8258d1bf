import { Affine, Variable } from "../../compiler/affine/affine.ts";
import { countAt, countOf } from "../../compiler/affine/count.ts";
import { cornersOf } from "../../compiler/affine/extremes.ts";
import { equal } from "../../compiler/affine/polyhedron.ts";
import { type Design, IllegalDesign } from "../../compiler/designs/design.ts";
import { requestOf } from "../../compiler/designs/request.ts";
import { DesignSearch } from "../../compiler/designs/search.ts";
import { dot, formOf } from "../../compiler/designs/vectors.ts";
import { InputError, type SourceFile } from "../../compiler/diagnostic.ts";
import { isGenerator } from "../../compiler/kernel.ts";
import { technologyOf } from "../../fabric/arch/technology/technology.ts";
import type { Scalar } from "../../fabric/isa/values.ts";
import { RunFailure } from "../run/checked.ts";
import type { JobOptions } from "../run/job.ts";
import type { Analysis } from "./analysis.ts";
import { FittedFormulas } from "./fitted.ts";
import { type DesignFormulas, Formulas } from "./formulas.ts";
import { MAX_OPERATIONS } from "./graph/enumerate.ts";
import { type ArrayArea, areaOfCircuit } from "./hdl/area.ts";
import { circuitOf } from "./hdl/netlist.ts";
import { SizedKernel, type SizeTable } from "./sizes.ts";
import { type Examined, Study } from "./study.ts";

/** A design at the sizes that are given, with its run at the sizes of the study. */
export interface Listed extends Examined {
  given: Design;
  formulas: DesignFormulas | undefined;
  /** As dedicated hardware. */
  area?: ArrayArea | undefined;
}

/** About how many nodes a reduced nest has. */
const SAMPLE_NODES = 600;
/** The activity of a longer design is not listed. */
const MAX_ACTIVITY = 20_000;
/** In operations. An area comes from the netlist, which takes each in turn. */
const MAX_PRICED = 200_000;

function operationsIn({ space }: Analysis): number {
  return space.statements.reduce((sum, { domain, counters }) => sum + countAt(countOf(domain, counters)), 0);
}

/** Sizes that differ keep their order. */
function reduced(sizes: SizeTable, depth: number): SizeTable {
  const side = Math.max(4, Math.min(12, Math.floor(SAMPLE_NODES ** (1 / depth))));
  const larger = [...new Set(sizes.values())].filter((value) => value > side).sort((a, b) => a - b);
  const first = side + Number([...sizes.values()].includes(side));
  return new Map([...sizes].map(([name, value]) => [name, value > side ? first + larger.indexOf(value) : value]));
}

/** The designs of a nest at any size. Those of a large nest are run at smaller sizes. */
export class Survey {
  readonly study: Study;
  /** The study is at smaller sizes than those given. */
  readonly isReduced: boolean;
  readonly scalars: ReadonlyMap<string, Scalar>;
  readonly search: DesignSearch;
  /** The legal designs that the options leave open, the best first. */
  readonly designs: Design[];
  private readonly derived: Formulas | undefined;
  readonly fitted: FittedFormulas | undefined;
  private readonly options: JobOptions;

  /** A nest of more than `most` operations is reduced, if it has sizes. */
  constructor(files: readonly SourceFile[], options: JobOptions & { full?: boolean }, most: number, argv?: string[]) {
    const kernel = options.dynamic?.length ? undefined : SizedKernel.open(files, options);
    const analysis = kernel?.sizes.size ? kernel.analysis : undefined;
    const sample =
      kernel && analysis && operationsIn(analysis) > most && reduced(kernel.sizes, analysis.space.axes.length);
    this.options = options;
    if (sample && [...sample].some(([name, value]) => value !== kernel.sizes.get(name))) {
      this.isReduced = true;
      this.scalars = kernel.given.values;
      this.search = new DesignSearch(analysis.space, []);
      this.designs = this.search.designs(requestOf(options) ?? {});
      const generated = [...(options.in ?? [])].filter(([, source]) => isGenerator(source));
      try {
        this.study = new Study(files, { ...options, arg: kernel.argumentsWith(sample), in: generated }, argv);
      } catch (error) {
        if (!(error instanceof InputError || error instanceof RunFailure)) throw error;
        const where = [...sample].map((size) => size.join("=")).join(", ");
        const cure = most < MAX_OPERATIONS ? "--full verifies at the sizes given" : "give smaller sizes";
        throw new InputError(
          `so large a nest is verified at ${where}, and there ${error.message}; ${cure}`,
          error.place,
        );
      }
    } else {
      this.isReduced = false;
      this.study = new Study(files, options, argv);
      [this.scalars, this.search, this.designs] = [
        this.study.start.scalars,
        this.study.nest.search,
        this.study.designs,
      ];
    }
    this.derived = kernel && analysis && Formulas.of(kernel);
    this.fitted = kernel && analysis && new FittedFormulas(kernel, this.search, Boolean(options.full));
  }

  examine(given: Design): Listed {
    const examined = this.study.examine(this.isReduced ? this.counterpartOf(given) : given);
    return { ...examined, given, formulas: this.formulasOf(given) };
  }

  formulasOf(design: Design): DesignFormulas | undefined {
    return this.derived?.of(design) ?? this.fitted?.of(design);
  }

  /** The design on the fabric, and the area of its own hardware to set beside that. */
  onFabric(listed: Listed): Pick<Listed, "fabric" | "area"> {
    const { study } = this;
    const isPriced = !this.isReduced && !listed.mismatch && study.graph.trace.statements.length <= MAX_PRICED;
    const area = isPriced ? areaOfCircuit(circuitOf(study, listed), technologyOf(study.image.architecture)) : undefined;
    return { fabric: study.onFabric(listed.given, this.options), area };
  }

  /** The busy cells at each step, as a count in the time. Undefined for a design that is folded, retimed or very long. */
  activityOf({ schedule, steps, relocate }: Design): number[] | undefined {
    const { domain, point, coordinates } = this.search.space;
    if (relocate || steps > MAX_ACTIVITY) return undefined;
    const now = equal(formOf(schedule, point), Affine.of(new Variable("time")));
    const count = countOf(
      domain.map((part) => part.and(now)),
      coordinates,
    );
    const first = Math.min(...domain.flatMap((part) => cornersOf(part, point)).map((corner) => dot(schedule, corner)));
    return Array.from({ length: steps }, (_, step) => countAt(count, () => first + step));
  }

  /** The same map at the study's sizes. Where that is not legal there, the same array under its best schedule. */
  private counterpartOf(given: Design): Design {
    const { study } = this;
    const request = study.requestFor(given);
    try {
      return study.nest.search.designs(request)[0];
    } catch (error) {
      if (!(error instanceof IllegalDesign)) throw error;
      return study.nest.search.designs({ ...request, schedule: undefined })[0];
    }
  }
}
