import type * as z from "zod";
import { isObject, type JsonObject, own, type Path } from "../kube/json.ts";
import { UserError } from "../text/errors.ts";
import { printable, quote } from "../text/printable.ts";
import { list } from "../text/prose.ts";
import { didYouMean } from "../text/suggest.ts";
import { findPolicy } from "./document.ts";
import { DEFAULT_POLICY, type Policy } from "./policy.ts";
import { policyJsonSchema, policySchema } from "./schema.ts";

type Key = PropertyKey;

/** The keys that the schema allows at a path. */
function keysAt(path: readonly Key[]): string[] {
  const unwrap = (node: unknown): JsonObject => {
    const schema = isObject(node) ? node : {};
    return Array.isArray(schema.anyOf) ? unwrap(schema.anyOf[0]) : schema;
  };
  const node = path.reduce<JsonObject>(
    (schema, key) => unwrap(own(schema.properties as JsonObject, String(key)) ?? schema.additionalProperties),
    unwrap(policyJsonSchema()),
  );
  return Object.keys(node.properties ?? {});
}

function hint(word: string, choices: string[]): string {
  return didYouMean(word, choices) || (choices.length > 0 ? ` Choose ${list(choices, "or", 8)}.` : "");
}

function explain(issue: z.core.$ZodIssue): { path: Key[]; text: string }[] {
  const { path, input } = issue;
  const shown = typeof input === "string" ? quote(input) : JSON.stringify(input)?.slice(0, 40);
  switch (issue.code) {
    case "unrecognized_keys":
      return issue.keys.map((key) => ({
        path: [...path, key],
        text: `is not a known key.${hint(key, keysAt(path))}`,
      }));
    case "invalid_value": {
      const values = issue.values.map(String);
      if (input === undefined) return [{ path, text: `is missing: set it to ${list(values, "or")}.` }];
      const meant = input === false && values.includes("off") ? "off" : String(input);
      return [{ path, text: `cannot be ${shown}.${hint(meant, values)}` }];
    }
    case "invalid_key":
      return [{ path, text: "is not a valid name: use lower-case letters, digits, dots and dashes." }];
    case "too_small":
    case "too_big":
    case "invalid_type":
      if (issue.message.startsWith("must")) break;
      return [{ path, text: `cannot be ${shown}: ${issue.message.replace(/^[^:]*: /, "")}.` }];
  }
  return [{ path, text: `${issue.message}.` }];
}

/** Merges the file into the defaults, key by key. A list replaces the default one. */
function overlay(base: unknown, over: unknown): unknown {
  if (over === null || over === undefined) return base ?? {};
  if (!isObject(over) || !isObject(base)) return over;
  const merged = Object.entries(over).map(([key, value]) => [
    key,
    key === "resources" ? value : overlay(own(base, key), value),
  ]);
  return { ...base, ...Object.fromEntries(merged) };
}

/** A copy of `value` in which the field at a path comes from `other`. */
function takeFrom(other: unknown, value: unknown, [key, ...rest]: readonly Key[]): unknown {
  if (key === undefined) return other ?? value;
  const at = (each: unknown) => (each as Record<Key, unknown> | undefined)?.[key];
  const taken = takeFrom(at(other), at(value), rest);
  return Array.isArray(value) ? value.with(key as number, taken) : { ...(value as object), [key]: taken };
}

export function parsePolicy(text: string, file: string): Policy {
  // To kubectl, `off` and `no` are both false. Here the first is a mode, so a bare word stays a word unless the
  // schema wants a boolean or a number in its place.
  const { value, lineOf, base = [] } = findPolicy(text, file, "1.2");
  const validate = (raw: unknown) => policySchema.safeParse(raw, { reportInput: true });
  let result = validate(value);
  const wrongTypes = (result.error?.issues ?? []).filter(
    (issue) => issue.code === "invalid_type" && typeof issue.input === "string",
  );
  if (wrongTypes.length > 0) {
    const asKubectl = findPolicy(text, file, "1.1").value;
    result = validate(wrongTypes.reduce<unknown>((raw, { path }) => takeFrom(asKubectl, raw, path), value));
  }
  if (!result.success) {
    const lines = result.error.issues
      .flatMap(explain)
      .map(({ path, text }) => printable(`${file}:${lineOf(path as Path)}: ${[...base, ...path].join(".")} ${text}`));
    throw new UserError([...new Set(lines)].slice(0, 10).join("\n"));
  }
  const { apiVersion: _version, kind: _kind, metadata: _metadata, ...settings } = result.data;
  return overlay(DEFAULT_POLICY, settings) as Policy;
}
