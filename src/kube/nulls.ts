// A chart that renders an empty value writes null. The API server reads that as an empty string in a list or a map of
// strings, and as an absent field anywhere else. Objects are read the same way here, so no rule meets a null.
import { copyOf, isObject, type JsonObject, own } from "./json.ts";

const STRING_MAPS = new Set<string | undefined>(["labels", "annotations", "matchLabels", "nodeSelector", "selector"]);
/** A workload's `selector` has these two fields, while a Service's is a map of strings. */
const SELECTOR_FIELDS = new Set(["matchLabels", "matchExpressions"]);

function cleanList(list: unknown[]): unknown[] {
  let result = list;
  for (let index = 0; index < list.length; index++) {
    const item = list[index];
    if (typeof item !== "object") continue;
    const cleaned = item === null ? "" : clean(item);
    if (cleaned === item) continue;
    if (result === list) result = [...list];
    result[index] = cleaned;
  }
  return result;
}

function clean(value: object, field?: string): object {
  if (Array.isArray(value)) return cleanList(value);
  let result = value as JsonObject;
  for (const key in value) {
    const item = (value as JsonObject)[key];
    // Field sets hold no values, and are much of a stored object.
    if (typeof item !== "object" || (key === "fieldsV1" && item !== null)) continue;
    const isString = STRING_MAPS.has(field) && !(field === "selector" && SELECTOR_FIELDS.has(key));
    const cleaned = item !== null ? clean(item, key) : isString ? "" : undefined;
    if (cleaned === item) continue;
    if (result === value) result = copyOf(result);
    if (cleaned === undefined) delete result[key];
    else result[key] = cleaned;
  }
  return result;
}

/** An object as the API server would store its nulls. Only the maps and lists that lead to one are copied. */
export function withoutNulls<T extends object>(object: T): T {
  return clean(object) as T;
}

/** The item of the written list that an item came from: by name, since patches move containers, or else by position. */
function counterpartOf(item: unknown, index: number, written: readonly unknown[]): unknown {
  if (!isObject(item) || !item.name) return written[index];
  return [written[index], ...written].find((each) => isObject(each) && each.name === item.name);
}

/** Puts back the nulls that `withoutNulls` replaced, so that rewriting a file changes only what was patched. */
export function withNullsOf(written: unknown, patched: unknown): unknown {
  if (written === null) return patched === undefined || patched === "" ? null : patched;
  if (Array.isArray(written) && Array.isArray(patched))
    return patched.map((item, index) => withNullsOf(counterpartOf(item, index, written), item));
  if (!isObject(written) || !isObject(patched)) return patched;
  const restored = Object.keys(written).map((key) => [key, withNullsOf(written[key], own(patched, key))]);
  return { ...patched, ...Object.fromEntries(restored.filter(([, value]) => value !== undefined)) };
}
