import { type Document, isMap, isNode, parseDocument } from "yaml";
import { InputError, type Place } from "../compiler/diagnostic.ts";
import { readText } from "../compiler/files.ts";

/** Files of keys and values, in YAML or JSON. */

/** One key's value, and who set it: a place in a file, or --set. */
export interface Setting {
  key: string;
  value: unknown;
  place?: Place;
}

const MAX_FILE_BYTES = 1 << 20;

export function blame({ place }: Partial<Setting>, message: string): InputError {
  return new InputError(place ? message : `--set: ${message}`, place);
}

/** Undefined, which no key takes, where an alias leads nowhere or expands without measure. */
function plain(node: unknown, document: Document): unknown {
  try {
    return isNode(node) ? node.toJS(document, { maxAliasCount: 1000 }) : undefined;
  } catch {
    return undefined;
  }
}

export function parseValue(text: string): unknown {
  const document = parseDocument(text);
  return document.errors.length > 0 ? undefined : plain(document.contents, document);
}

/** A file's settings, with dots between the parts of each key. `known` tells an empty group from a key without a value. */
export function settingsIn(path: string, use: Place | undefined, known: readonly string[], printer: string): Setting[] {
  const file = readText(path, MAX_FILE_BYTES, use);
  const document = parseDocument(file.text, { prettyErrors: false });
  const [error] = document.errors;
  if (error) throw new InputError(`not valid YAML or JSON: ${error.message}`, { file, offset: error.pos[0] });
  if (!isMap(document.contents))
    throw new InputError(`expected keys and their values, as '${printer}' prints them`, { file, offset: 0 });
  const settings: Setting[] = [];
  const groups = [{ prefix: "", map: document.contents }];
  for (const { prefix, map } of groups) {
    for (const { key: name, value: node } of map.items) {
      const key = prefix + String(name);
      const place = { file, offset: name?.range[0] ?? 0 };
      if (settings.some((setting) => setting.key === key)) throw new InputError(`'${key}' is set twice`, place);
      if (isMap(node) && !known.includes(key)) {
        groups.push({ prefix: `${key}.`, map: node });
        continue;
      }
      const value = plain(node, document);
      if (value !== null || !known.some((each) => each.startsWith(`${key}.`))) settings.push({ key, value, place });
    }
  }
  return settings;
}

export function checkVersion(version: Setting | undefined, kind: string, current: number): void {
  if (!version || version.value === current) return;
  const newer = typeof version.value === "number" && version.value > current;
  const advice = newer ? "use a newer fabric" : `write 'version: ${current}'`;
  throw new InputError(`this release reads ${kind} files of version ${current}; ${advice}`, version.place);
}
