import { type Document, isAlias, isMap, isNode, isSeq, parseDocument, type YAMLMap } from "yaml";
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
const MAX_KEYS = 5000;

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
  const resolved = (node: unknown): unknown => (isAlias(node) ? node.resolve(document) : node);
  /** A map that `<<` brings gives only the keys that its group does not have yet. */
  const groups: { prefix: string; map: YAMLMap; taken?: Set<string> }[] = [{ prefix: "", map: document.contents }];
  for (const { prefix, map, taken = new Set<string>() } of groups) {
    for (const item of map.items) {
      const [name, node] = [String(resolved(item.key)), resolved(item.value)];
      const key = prefix + name;
      const place = { file, offset: (isNode(item.key) && item.key.range?.[0]) || 0 };
      if (groups.length + settings.length > MAX_KEYS)
        throw new InputError("this file has too many keys, or an alias that contains itself", place);
      if (isAlias(item.value) && !node)
        throw new InputError(`the alias *${item.value.source} has no anchor before it`, place);
      const merged = name === "<<" ? (isSeq(node) ? node.items.map(resolved) : [node]) : [];
      if (merged.length > 0 && merged.every(isMap)) {
        groups.push(...merged.map((each) => ({ prefix, map: each, taken })));
        continue;
      }
      if (taken.has(name)) continue;
      taken.add(name);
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
