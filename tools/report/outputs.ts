import { product, shapeName } from "../../compiler/arguments.ts";
import { plural } from "../../compiler/diagnostic.ts";
import { formatScalar } from "../../compiler/numerals.ts";
import { isFloat } from "../../fabric/isa/values.ts";
import { numeralAt, shapeInNumbers } from "../data/complex.ts";
import type { ArrayData } from "../data/table.ts";
import { aligned } from "./text.ts";

const MORE = "  …";

interface View {
  lines: string[];
  whole: boolean;
}

/** The start of an array, in at most `room` lines. A vector wraps; anything else has a row to a line. */
function viewAt(array: ArrayData, digits: number, room: number, columns: number): View {
  const { name } = array;
  const shape = shapeInNumbers(array);
  const count = product(shape);
  const cell = (index: number): string =>
    numeralAt(array, index, (element, value) =>
      count > 1 && isFloat(element) ? String(Number(Number(value).toPrecision(digits))) : formatScalar(element, value),
    );
  const isVector = shape.length < 2;
  const length = shape.at(-1) ?? 1;
  for (let width = Math.min(length, columns >> 1); ; width--) {
    const stride = isVector ? width : length;
    const rows = Array.from({ length: Math.min(room, Math.ceil(count / stride)) }, (_, row) =>
      Array.from({ length: Math.min(width, count - row * stride) }, (_, column) => cell(row * stride + column)),
    );
    const whole = rows.flat().length === count;
    const lines = aligned(rows, "right").map((line, row) => {
      const isCut = width < stride || (!whole && row === rows.length - 1);
      return `${(row === 0 ? name : "").padEnd(name.length)}  ${line}${isCut ? MORE : ""}`;
    });
    if (width <= 1 || lines.every((line) => line.length <= columns)) return { lines, whole };
  }
}

/** Gives up digits, or lays a column on its side, only if all of the array then fits. */
function viewOf(array: ArrayData, room: number, columns: number): View {
  const { name } = array;
  const shape = shapeInNumbers(array);
  const forms =
    shape.length === 2 && shape[1] === 1
      ? [array, { ...array, name: `${name}ᵀ`, shape: array.shape.toSpliced(1, 1) }]
      : [array];
  const views = forms.flatMap((form) => [5, 4, 3].map((digits) => viewAt(form, digits, room, columns)));
  return views.find(({ whole }) => whole) ?? views[0];
}

/** The outputs in `room` lines. Those that fit whole come first in the share, and the others split what is left. */
export function outputLines(outputs: readonly ArrayData[], room: number, columns: number): string[] {
  const arrays = outputs.filter(({ shape }) => product(shape) > 0);
  const share = (lines: number): Map<ArrayData, View> => {
    const views = new Map<ArrayData, View>();
    let left = lines;
    const grant = (array: ArrayData, view: View): void => {
      views.set(array, view);
      left -= view.lines.length;
    };
    for (const array of arrays) {
      // Each of the others keeps a line.
      const view = viewOf(array, Math.max(1, left - (arrays.length - views.size - 1)), columns);
      if (left > 0 && view.whole) grant(array, view);
    }
    for (const array of arrays) {
      if (left > 0 && !views.has(array))
        grant(array, viewOf(array, Math.max(1, Math.floor(left / (arrays.length - views.size))), columns));
    }
    return views;
  };
  const cutIn = (views: Map<ArrayData, View>): ArrayData[] => arrays.filter((array) => !views.get(array)?.whole);

  const roomy = share(room);
  const views = cutIn(roomy).length === 0 ? roomy : share(room - 1);
  const lines = arrays.flatMap((array) => views.get(array)?.lines ?? []);
  const cut = cutIn(views);
  if (cut.length === 0) return lines;
  const names = cut.slice(0, 2).map((array) => `${array.name} (${shapeName(shapeInNumbers(array))})`);
  if (cut.length > 2) names.push(plural(cut.length - 2, "other"));
  return [...lines, `more in   ${names.join(", ")}; use --out NAME=FILE or --json`];
}
