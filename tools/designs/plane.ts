import { gridOf } from "../../compiler/designs/grid.ts";
import type { Placement } from "./graph/placement.ts";
import type { Link } from "./graph/wiring.ts";

export type Spot = [row: number, column: number];

/** An array laid flat. A line lies along a row, and an array of more than two dimensions becomes its planes, side by side. */
export class Plane {
  /** By cell. */
  readonly spots: Spot[];
  readonly rows: number;
  readonly columns: number;
  private readonly cells: Placement["cells"];

  constructor({ cells }: Placement) {
    const { extents, places } = gridOf(Array.from({ length: cells.count }, (_, cell) => cells.at(cell)));
    const flattened = (place: readonly number[], parity: number): number => {
      let [sum, stride] = [0, 1];
      for (let at = extents.length - 1 - parity; at >= 0; at -= 2) {
        sum += stride * place[at];
        stride = stride * extents[at] + 1;
      }
      return sum;
    };
    this.cells = cells;
    this.spots = places.map((place) => [flattened(place, 1), flattened(place, 0)]);
    [this.rows, this.columns] = [0, 1].map((axis) =>
      this.spots.reduce((most, spot) => Math.max(most, spot[axis] + 1), 1),
    );
  }

  /** The ends of each of a link's wires. */
  wiresOf({ targets, shift }: Link): [from: Spot, to: Spot][] {
    const { cells, spots } = this;
    return [...targets].map((cell) => [spots[cells.find(cells.keys[cell] - shift)], spots[cell]]);
  }
}
