import { isObject, type Path } from "./json.ts";
import { templatePath } from "./objects.ts";
import type { KubeObject } from "./types.ts";

export interface ShapeProblem {
  path: Path;
  message: string;
}

interface Mismatch {
  path: (string | number)[];
  expected: string;
  found: unknown;
}

// Closures rather than a schema library: this runs on every review, and `check` must start quickly.
type Shape = (value: unknown) => Mismatch | undefined;

const is =
  (expected: string, test: (value: unknown) => boolean): Shape =>
  (found) =>
    test(found) ? undefined : { path: [], expected, found };

const text = is("text", (value) => typeof value === "string");
const integer = is("a whole number", Number.isInteger);
const port = is("a number or a name", (value) => typeof value === "string" || Number.isInteger(value));
const anyMap = is("a map", isObject);

function under(key: string | number, mismatch: Mismatch): Mismatch {
  mismatch.path.unshift(key);
  return mismatch;
}

/** Null counts as absent, as it does for the API server. */
function fields(shapes: Record<string, Shape>, ...required: string[]): Shape {
  const entries = Object.entries(shapes).map(([key, shape]) => ({ key, shape, needed: required.includes(key) }));
  return (found) => {
    if (!isObject(found)) return anyMap(found);
    for (const { key, shape, needed } of entries) {
      const value = found[key];
      const mismatch = (needed || (value !== undefined && value !== null)) && shape(value);
      if (mismatch) return under(key, mismatch);
    }
    return undefined;
  };
}

const listOf =
  (shape: Shape): Shape =>
  (found) => {
    if (!Array.isArray(found)) return { path: [], expected: "a list", found };
    for (let index = 0; index < found.length; index++) {
      const mismatch = shape(found[index]);
      if (mismatch) return under(index, mismatch);
    }
    return undefined;
  };

const labels: Shape = (found) => {
  if (!isObject(found)) return anyMap(found);
  for (const key in found) {
    const mismatch = found[key] !== null && text(found[key]);
    if (mismatch) return under(key, mismatch);
  }
  return undefined;
};

const texts = listOf(text);
const maps = listOf(anyMap);
const metadata = fields({
  name: text,
  generateName: text,
  namespace: text,
  labels,
  annotations: labels,
  ownerReferences: listOf(fields({ kind: text, name: text }, "kind", "name")),
  managedFields: maps,
});
const handler = fields({
  exec: fields({ command: texts }),
  httpGet: fields({ port, path: text, scheme: text, httpHeaders: maps }, "port"),
  tcpSocket: fields({ port }, "port"),
  grpc: fields({ port: integer }, "port"),
  sleep: fields({ seconds: integer }),
  initialDelaySeconds: integer,
  periodSeconds: integer,
  timeoutSeconds: integer,
  failureThreshold: integer,
  terminationGracePeriodSeconds: integer,
});
const containers = listOf(
  fields(
    {
      name: text,
      image: text,
      command: texts,
      args: texts,
      env: listOf(fields({ name: text, value: text }, "name")),
      ports: listOf(fields({ containerPort: integer, name: text, protocol: text }, "containerPort")),
      lifecycle: fields({ postStart: handler, preStop: handler }),
      readinessProbe: handler,
      livenessProbe: handler,
      startupProbe: handler,
      volumeMounts: maps,
      volumeDevices: maps,
    },
    "name",
  ),
);
const nodeTerm = fields({ matchExpressions: listOf(fields({ values: texts })) });
const nodeAffinity = fields({
  requiredDuringSchedulingIgnoredDuringExecution: fields({ nodeSelectorTerms: listOf(nodeTerm) }),
  preferredDuringSchedulingIgnoredDuringExecution: listOf(fields({ preference: nodeTerm })),
});
const podSpec = fields(
  {
    containers,
    initContainers: containers,
    terminationGracePeriodSeconds: integer,
    volumes: maps,
    readinessGates: listOf(fields({ conditionType: text })),
    affinity: fields({ nodeAffinity }),
  },
  "containers",
);
const template = fields({ metadata, spec: podSpec }, "spec");
const selector = fields({
  matchLabels: labels,
  matchExpressions: listOf(fields({ key: text, operator: text, values: texts }, "key")),
});
const workloadSpec = fields(
  { template, selector, replicas: integer, minReadySeconds: integer, strategy: fields({ rollingUpdate: anyMap }) },
  "template",
);
const backend = fields({ service: fields({ name: text, port: fields({ number: integer, name: text }) }, "name") });
const peer = fields({
  podSelector: selector,
  namespaceSelector: selector,
  ipBlock: fields({ cidr: text, except: texts }),
});
const trafficRules = listOf(fields({ to: listOf(peer), ports: listOf(fields({ port, endPort: integer })) }));
const metric = fields({ name: text }, "name");

const withSpec = (spec: Record<string, Shape>) => fields({ metadata, spec: fields(spec) });
const referenceFields = { group: text, kind: text, namespace: text, name: text, sectionName: text, port: integer };
const references = listOf(fields(referenceFields));
const attachedPolicy = withSpec({ targetRef: fields(referenceFields), targetRefs: references });
const gatewayRoute = (method: Shape) => {
  const matches = listOf(fields({ path: fields({ value: text }), headers: maps, queryParams: maps, method }));
  const rules = listOf(fields({ matches, backendRefs: listOf(fields(referenceFields, "name")) }));
  return withSpec({ hostnames: texts, parentRefs: references, rules });
};
const SHAPES = new Map<string | undefined, Shape>([
  ["Pod", template],
  [
    "CronJob",
    fields({ metadata, spec: fields({ jobTemplate: fields({ spec: workloadSpec }, "spec") }, "jobTemplate") }, "spec"),
  ],
  [
    "Service",
    withSpec({
      type: text,
      selector: labels,
      clusterIPs: texts,
      ipFamilies: texts,
      loadBalancerClass: text,
      ports: listOf(fields({ port: integer, targetPort: port, name: text, protocol: text, appProtocol: text }, "port")),
    }),
  ],
  [
    "Ingress",
    withSpec({
      ingressClassName: text,
      defaultBackend: backend,
      rules: listOf(fields({ host: text, http: fields({ paths: listOf(fields({ path: text, backend })) }) })),
    }),
  ],
  ["IngressClass", withSpec({ controller: text })],
  ["HTTPRoute", gatewayRoute(text)],
  ["GRPCRoute", gatewayRoute(fields({ service: text, method: text }))],
  [
    "Gateway",
    withSpec({ gatewayClassName: text, listeners: listOf(fields({ name: text, port: integer, protocol: text })) }),
  ],
  ["ReferenceGrant", withSpec({ from: references, to: references })],
  ["BackendTLSPolicy", attachedPolicy],
  ["HealthCheckPolicy", attachedPolicy],
  ["BackendConfig", withSpec({ healthCheck: fields({ requestPath: text }) })],
  [
    "NetworkPolicy",
    withSpec({ podSelector: selector, policyTypes: texts, ingress: trafficRules, egress: trafficRules }),
  ],
  ["LimitRange", withSpec({ limits: maps })],
  ["ResourceQuota", withSpec({ hard: anyMap })],
  ["PodDisruptionBudget", withSpec({ selector, minAvailable: port, maxUnavailable: port })],
  [
    "HorizontalPodAutoscaler",
    withSpec({ minReplicas: integer, metrics: listOf(fields({ resource: metric, containerResource: metric })) }),
  ],
]);
const workload = fields({ metadata, spec: workloadSpec }, "spec");
const plain = fields({ metadata });

function kindOfValue(value: unknown): string {
  if (value === undefined || value === null) return "missing";
  if (value === "") return "empty";
  if (Array.isArray(value)) return "a list";
  if (typeof value === "string") return "text";
  return typeof value === "object" ? "a map" : `a ${typeof value}`;
}

/** The first field that the rules read and that has the wrong type. The message holds none of the object's values. */
export function shapeProblem(object: KubeObject): ShapeProblem | undefined {
  const mismatch = (SHAPES.get(object.kind) ?? (templatePath(object) ? workload : plain))(object);
  if (!mismatch) return undefined;
  const { path, expected, found } = mismatch;
  const where = path.map((key, i) => (typeof key === "number" ? `[${key}]` : i > 0 ? `.${key}` : key)).join("");
  const scalar = typeof found === "number" || typeof found === "boolean";
  const hint = expected === "text" && scalar ? ": put it in quotes" : "";
  return { path, message: `${where} is ${kindOfValue(found)}, where Kubernetes needs ${expected}${hint}` };
}
