import * as z from "zod/mini";

/**
 * A saved chain keeps each of its records once, as a row of a table, and refers to it by its number. The CEs of an
 * array are much alike, and so are the chains of one nest. docs/formats.md has an example.
 */

/** The fields that hold a record or a list of them, with the table that these go to. */
const TABLE_OF: ReadonlyMap<string, string> = new Map([
  ...["parts", "buffers", "slots", "modes", "writes", "destinations", "taps", "drains", "products"].map(
    (field): [string, string] => [field, field],
  ),
  ...["first", "end", "when", "base", "stride", "iteration", "term"].map((field): [string, string] => [field, "terms"]),
  ["window", "windows"],
  ["initial", "initials"],
  ["feed", "feeds"],
  ["following", "feeds"],
  ["object", "objects"],
  ["inputs", "streams"],
  ["outputs", "streams"],
  ["block", "dimensions"],
]);

/** No record of a chain lies deeper, so a row that does refers to itself. */
const MAX_DEPTH = 8;

/** A row has a value for each field, up to its last; null stands for none. A constant term is a number in place of a row. */
export const tablesSchema = z.record(
  z.string(),
  z.strictObject({ fields: z.array(z.string()), rows: z.array(z.union([z.number(), z.array(z.unknown())])) }),
);

export type Tables = z.infer<typeof tablesSchema>;
type Fields = Record<string, unknown>;

type Convert = (table: string, value: unknown) => unknown;

function mapField(field: string, value: unknown, convert: Convert): unknown {
  const table = TABLE_OF.get(field);
  if (!table) return value;
  return Array.isArray(value) ? value.map((each) => convert(table, each)) : convert(table, value);
}

function mapRecords(fields: object, convert: Convert): Fields {
  const converted: Fields = {};
  for (const [field, value] of Object.entries(fields))
    if (value !== undefined && value !== null) converted[field] = mapField(field, value, convert);
  return converted;
}

export class TableWriter {
  readonly tables: Tables = {};
  /** By table: the number of each row's text, and of each record that has been met. Windows and terms are much shared. */
  private readonly numbers = new Map<string, Map<unknown, number>>();

  /** With row numbers in place of its records. */
  pack(record: object): Fields {
    return mapRecords(record, this.numberOf);
  }

  private readonly numberOf = (table: string, record: unknown): number => {
    let numbers = this.numbers.get(table);
    if (!numbers) {
      numbers = new Map();
      this.numbers.set(table, numbers);
      this.tables[table] = { fields: [], rows: [] };
    }
    const known = numbers.get(record);
    if (known !== undefined) return known;
    const { fields, rows } = this.tables[table];
    const row = typeof record === "number" ? record : this.rowOf(record as Fields, fields);
    const key = JSON.stringify(row);
    const number = numbers.get(key) ?? rows.push(row) - 1;
    numbers.set(key, number);
    if (table === "windows" || table === "terms") numbers.set(record, number);
    return number;
  };

  private rowOf(record: Fields, fields: string[]): unknown[] {
    const row: unknown[] = [];
    for (const field in record) {
      const value = record[field];
      if (value === undefined || value === null) continue;
      const packed = mapField(field, value, this.numberOf);
      const at = fields.indexOf(field);
      row[at < 0 ? fields.push(field) - 1 : at] = packed;
    }
    return row;
  }
}

/** With records in place of its row numbers. Throws if a row is not there; what the rows hold is for a schema to judge. */
export function unpack(packed: object, tables: Tables, depth = 0): Fields {
  return mapRecords(packed, (table, number) => {
    const { fields = [], rows = [] } = tables[table] ?? {};
    const row = typeof number === "number" ? rows[number] : undefined;
    if (row === undefined) throw new Error(`the table '${table}' has no row ${JSON.stringify(number)}`);
    if (typeof row === "number") return row;
    if (row.length > fields.length)
      throw new Error(`row ${number} of the table '${table}' has more values than fields`);
    if (depth === MAX_DEPTH) throw new Error(`row ${number} of the table '${table}' refers to itself`);
    return unpack(Object.fromEntries(row.map((value, at) => [fields[at], value])), tables, depth + 1);
  });
}
