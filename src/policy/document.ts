import { isObject, type JsonObject, type Path } from "../kube/json.ts";
import { lineFinder, parseDocuments, type YamlVersion } from "../manifests/documents.ts";
import type { ParsedDocument } from "../manifests/values.ts";
import { SourceError } from "../manifests/values.ts";
import { UserError } from "../text/errors.ts";
import { printable, quote } from "../text/printable.ts";
import { didYouMean, looksMistyped } from "../text/suggest.ts";
import { CHART_KEYS } from "./chart-values.ts";
import { DEFAULT_POLICY, POLICY_KEY } from "./policy.ts";

export interface PolicyDocument {
  value: JsonObject;
  lineOf(path: Path): number;
  /** The path to the policy within a Helm values file. */
  base?: string[];
}

const HEAD = { apiVersion: "softlanding.dev/v1alpha1", kind: "Policy" };
/** The key of the chart's values in those of a parent chart. */
const CHART_NAME = "softlanding";
/** The first line that `helm get values` prints, which YAML reads as a key. */
const HELM_HEADINGS = ["USER-SUPPLIED VALUES", "COMPUTED VALUES"];

/** The path to the chart's values, if a document is a values file and not a policy that lacks its apiVersion and kind. */
function valuesPathOf(value: JsonObject): string[] | undefined {
  if ("apiVersion" in value || "kind" in value) return undefined;
  if (isObject(value[CHART_NAME])) return [CHART_NAME];
  // Both have a patrol section, with different keys.
  const patrol = isObject(value.patrol) ? Object.keys(value.patrol) : [];
  const isChartKey = (key: string) =>
    key === "patrol"
      ? patrol.some((each) => !(each in DEFAULT_POLICY.patrol))
      : CHART_KEYS.includes(key) || looksMistyped(key, "policy");
  return Object.keys(value).some(isChartKey) ? [] : undefined;
}

/** The policy that the chart makes of its `policy` value. Helm reads an unquoted `mode: off` as false. */
function policyOfValue(policy: JsonObject): JsonObject {
  if (!isObject(policy.rules)) return { ...HEAD, ...policy };
  const rules = Object.entries(policy.rules).map(([id, rule]) => [
    id,
    isObject(rule) && rule.mode === false ? { ...rule, mode: "off" } : rule,
  ]);
  return { ...HEAD, ...policy, rules: Object.fromEntries(rules) };
}

/** The key under which a ConfigMap holds a policy. */
function policyKeyOf(value: unknown): string | undefined {
  if (!isObject(value) || value.kind !== "ConfigMap" || !isObject(value.data)) return undefined;
  const { data } = value;
  const holders = Object.keys(data).filter((key) => /softlanding\.dev\/v\d/.test(String(data[key])));
  return holders.length === 1 ? holders[0] : typeof data[POLICY_KEY] === "string" ? POLICY_KEY : undefined;
}

/** The policy in a text: by itself, in a Helm values file, or in its ConfigMap among any other objects. */
export function findPolicy(
  text: string,
  file: string,
  version: YamlVersion,
  inConfigMap?: (line: number) => number,
): PolicyDocument {
  const lineIn = lineFinder(text);
  const lineAt = (offset: number) => inConfigMap?.(lineIn(offset)) ?? lineIn(offset);
  const failure = (offset: number, message: string) =>
    new UserError(printable(`${file}:${lineAt(offset)}: ${message}`));
  const documents: ParsedDocument[] = [];
  for (const document of parseDocuments(text, version)) {
    if (document instanceof SourceError) throw failure(document.offset, document.message);
    if (document.value !== null) documents.push(document);
  }
  const isOtherObject = ({ value }: ParsedDocument) =>
    isObject(value) && value.apiVersion && value.kind && value.kind !== "Policy" && !policyKeyOf(value);
  const own = documents.filter((document) => !isOtherObject(document));
  const [document = documents[0], second] = own;
  if (second) throw failure(second.start, "a policy file holds one policy, in one YAML document");
  if (!document || !isObject(document.value)) {
    throw new UserError(
      `${file}: a policy is a map that starts with apiVersion: softlanding.dev/v1alpha1 and kind: Policy`,
    );
  }

  const { value, offsetOf } = document;
  const valuesPath = inConfigMap ? undefined : valuesPathOf(value);
  if (valuesPath) {
    // Helm reads YAML 1.1.
    if (version !== "1.1") return findPolicy(text, file, "1.1");
    const values = (valuesPath.length > 0 ? value[CHART_NAME] : value) as JsonObject;
    const known = [...CHART_KEYS, ...HELM_HEADINGS];
    const unknown = Object.keys(values).find((key) => !known.includes(key));
    if (unknown !== undefined) {
      const hint = unknown in DEFAULT_POLICY ? " Put it under policy." : didYouMean(unknown, CHART_KEYS);
      throw failure(offsetOf([...valuesPath, unknown]), `${quote(unknown)} is not a value of the Helm chart.${hint}`);
    }
    const base = [...valuesPath, "policy"];
    const policy = values.policy ?? {};
    if (!isObject(policy)) throw failure(offsetOf(base), "policy must be a map, with keys such as rules");
    return { value: policyOfValue(policy), lineOf: (path) => lineAt(offsetOf([...base, ...path])), base };
  }
  if (value.kind !== "ConfigMap") return { value, lineOf: (path) => lineAt(offsetOf(path)) };
  const key = policyKeyOf(value);
  if (key === undefined) throw failure(document.start, `this ConfigMap holds no policy: it has no ${POLICY_KEY}`);
  const at = offsetOf(["data", key]);
  // Only in a literal block does each line of the policy have its own line in the file.
  const isBlock = /^[^\n:]*:\s*\|/.test(text.slice(at, at + 300));
  const inner = String((value.data as JsonObject)[key]);
  return findPolicy(inner, file, version, (line) => lineAt(at) + (isBlock ? line : 0));
}
