// The values of the Helm chart. `npm run generate` writes deploy/chart/values.schema.json from this file.
import * as z from "zod";
import { isObject, type JsonObject } from "../kube/json.ts";
import { seconds } from "../rules/option-schemas.ts";
import { durationText } from "./duration-schema.ts";
import { policyJsonSchema } from "./schema.ts";

const section = <Shape extends z.ZodRawShape>(shape: Shape) => z.strictObject(shape).partial();
const anyMap = z.looseObject({});
const textMap = z.object({}).catchall(z.string());
const name = z.string().min(1);
const positive = z.int().min(1);
const hostPort = z.int().min(1024).max(65_535);
const resources = section({ requests: anyMap, limits: anyMap });

const values = section({
  global: anyMap,
  scope: z.enum(["opt-in", "cluster-wide"]),
  excludeNamespaces: z.array(z.string()),
  failurePolicy: z.enum(["Ignore", "Fail"]),
  matchConditions: z.boolean(),
  policy: anyMap,
  advice: z.boolean(),
  replaceFirst: z.boolean(),
  replaceFirstDelete: z.boolean(),
  certificate: section({
    certManager: z.boolean(),
    secretName: name,
    caBundle: z.string().regex(/^$|-----BEGIN CERTIFICATE-----/),
  }).required({ secretName: true }),
  image: section({
    repository: name,
    tag: z.string(),
    digest: z.string().regex(/^$|^sha256:[0-9a-f]{64}$/),
    pullPolicy: z.enum(["Always", "IfNotPresent", "Never"]),
  }).required({ repository: true }),
  imagePullSecrets: z.array(z.strictObject({ name: z.string() })),
  logLevel: z.enum(["trace", "debug", "info", "warn", "error", "fatal", "silent"]),
  hostNetwork: z.boolean(),
  hostPorts: section({ webhook: hostPort, metrics: hostPort }),
  replicas: positive,
  resources,
  autoscaling: section({ enabled: z.boolean(), maxReplicas: positive, targetCPUUtilization: positive }),
  priorityClassName: z.string(),
  nodeSelector: textMap,
  tolerations: z.array(anyMap),
  affinity: anyMap,
  topologySpreadConstraints: z.array(anyMap),
  podAnnotations: textMap,
  podLabels: textMap,
  podSecurityContext: anyMap,
  patrol: section({ enabled: z.boolean(), repair: z.boolean(), resources }),
  networkPolicy: section({ enabled: z.boolean() }),
  serviceMonitor: section({
    enabled: z.boolean(),
    interval: z.string().regex(/^[0-9]+(ms|s|m|h)$/),
    labels: textMap,
  }),
}).required({ scope: true, failurePolicy: true, certificate: true, image: true });

export const CHART_KEYS = Object.keys(values.shape);

/** The loose pattern that marks a duration in the policy's schema. */
const DURATION_PATTERN = z.toJSONSchema(seconds(0, 1), { io: "input" }).anyOf?.find(({ pattern }) => pattern)?.pattern;

/** Adapts a part of the policy's schema to Helm, which lists every branch of an anyOf in its errors. */
function forHelm(node: unknown): unknown {
  if (Array.isArray(node)) return node.map(forHelm);
  if (!isObject(node)) return node;
  const { anyOf, ...rest } = Object.fromEntries(Object.entries(node).map(([key, each]) => [key, forHelm(each)]));
  if (Array.isArray(anyOf)) {
    const branches = anyOf as JsonObject[];
    const type = branches.flatMap((branch) => branch.type);
    if (new Set(type).size < type.length || branches.some((branch) => !branch.type || branch.enum))
      return { ...rest, anyOf };
    const merged: JsonObject = Object.assign({}, ...branches, rest, { type });
    const isDuration = merged.pattern === DURATION_PATTERN;
    return isDuration ? { ...merged, ...durationText(Number(merged.minimum), Number(merged.maximum)) } : merged;
  }
  // Helm reads an unquoted `off` as false, and templates/policy.yaml turns it back.
  if (Array.isArray(rest.enum) && rest.enum.includes("off")) return { enum: [...rest.enum, false] };
  return rest;
}

export function chartValuesJsonSchema(): JsonObject {
  const { $schema: _schema, title: _title, required: _required, ...policy } = policyJsonSchema();
  const schema = z.toJSONSchema(values, { io: "input", target: "draft-7" });
  return { ...schema, properties: { ...schema.properties, policy: forHelm(policy) } };
}
