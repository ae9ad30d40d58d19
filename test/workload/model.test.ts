import { describe, expect, test } from "vitest";
import { modelOfObject } from "../../src/engine/pods.ts";
import { reviewContextOf } from "../support/admission.js";
import {
  autoscaler,
  container,
  deployment,
  ingress,
  named,
  ours,
  pod,
  podOf,
  service,
  workload,
} from "../support/objects.js";

const modelOf = (object, cluster = [], policy = undefined) =>
  modelOfObject(object, reviewContextOf({ cluster, policy }));
const each = (title, cases, check) =>
  describe(title, () => test.each(Object.entries(cases))("%s", (_, row) => check(...row)));

const HELM = { labels: { "app.kubernetes.io/managed-by": "Helm" } };
const SCRAPED = { "prometheus.io/scrape": "true", "prometheus.io/port": "9090" };
const onPort = (name, more) => ({ ports: [{ name, containerPort: 9090 }], ...more });
const toPort = (name, more) => service({ ports: [{ name, port: 9090 }], ...more });
const beside = (other, app) => deployment({ containers: [container(app), { name: "other", ...other }] });
const running = (line, more) => deployment({ app: { ports: [], command: line.split(" "), ...more } });

test.each(
  Object.entries({
    serving: ["http", "promotions", "biometrics", "administrator", "profile", "already", "monitorapi", undefined],
    metrics: ["metrics", "metrics-port", "metricsport", "prom-metrics", "metrics2"],
    unknown: ["http-metrics", "https-metrics", "httpmetrics", "prometheus", "telemetry", "metrics-api"],
    admin: ["admin", "http-admin"],
    debug: ["pprof", "jmx", "tcp-debug"],
    health: ["healthz", "http-health", "ready"],
  }).flatMap(([use, names]) => names.map((name) => [name, use])),
)("a port named %s is %s", (name, use) => {
  expect(modelOf(deployment({ app: onPort(name) })).ports[0].use).toBe(use);
});

const mixed = (options) => deployment({ app: onPort("http-metrics"), ...options });
each(
  "a port named for metrics that a Service sends to",
  {
    "with a plain name": ["metrics", deployment({ app: onPort("metrics") }), toPort("metrics")],
    "which the Service calls http": ["unknown", deployment({ app: onPort("metrics") }), toPort("http")],
    "with only a mixed name": ["unknown", mixed(), toPort("http-metrics")],
    "and is annotated for scraping": ["metrics", mixed({ annotations: SCRAPED }), toPort("http-metrics")],
    "while another port is": [
      "unknown",
      mixed({ annotations: { ...SCRAPED, "prometheus.io/port": "81" } }),
      toPort("http-metrics"),
    ],
    "but has a readiness probe": [
      "unknown",
      deployment({
        annotations: SCRAPED,
        app: onPort("http-metrics", { readinessProbe: { tcpSocket: { port: 9090 } } }),
      }),
      toPort("http-metrics"),
    ],
    "by a Service named for that too": [
      "metrics",
      mixed(),
      { ...toPort("http-metrics"), metadata: { name: "web-metrics", namespace: "shop" } },
    ],
    "from port 80": ["serving", mixed(), service({ targetPort: "http-metrics" })],
    "from a load balancer": ["serving", mixed(), toPort("http-metrics", { type: "LoadBalancer" })],
    "behind an Ingress": ["serving", mixed(), toPort("http-metrics"), ingress({ port: { number: 9090 } })],
  },
  (use, object, ...cluster) => expect(modelOf(object, cluster).ports[0].use).toBe(use),
);

each(
  "the role of a second container",
  {
    "with no Service to tell by": ["app", beside({}), []],
    "with no port, where the Service sends to the first": ["side", beside({}), [service()]],
    "with a port of its own": ["app", beside(onPort("fpm")), [service()]],
    "with only a metrics port": ["side", beside(onPort("metrics")), [service()]],
    "that runs PHP-FPM on a socket": ["app", beside({ image: "php:8-fpm" }), [service()]],
    "that names a socket": ["app", beside({ args: ["--bind", "unix:/run/a.sock"] }), [service()]],
    "behind nginx": ["app", beside({}, { image: "nginx:1.27" }), [service()]],
    "that ships logs behind nginx": [
      "side",
      beside({ image: "fluent/fluent-bit:3" }, { image: "nginx:1.27" }),
      [service()],
    ],
    "that is named for logs, but gets the requests": [
      "app",
      beside({ image: "shop/logs:1", ...onPort("api") }),
      [toPort("api")],
    ],
    "that is a known proxy": ["helper", beside({ image: "x/cloud-sql-proxy:2" }), []],
    "that the policy names": [
      "helper",
      beside({ image: "x/pool:2" }),
      [],
      { rules: { "sidecar-drain": { images: ["pool"] } } },
    ],
    "that a webhook added": ["side", podOf(beside(onPort("agent"))), [deployment()]],
  },
  (role, ...rest) => expect(modelOf(...rest).parts[1].role).toBe(role),
);

const TCP = { tcpSocket: { port: 443 } };
const ARGO_CD = { "argocd.argoproj.io/tracking-id": "a:b:c" };
const portless = (metadata) => deployment({ metadata, app: { ports: [] } });
const pool = (api, selector) =>
  named(`inference.networking.${api}`, "InferencePool", {
    selector,
    ...(selector.matchLabels ? { targetPorts: [{ number: 8080 }] } : { targetPortNumber: 8080 }),
  });
const stamped = (metadata) => deployment({ metadata });
each(
  "whether it takes requests",
  {
    "a Service": ["yes", deployment(), service()],
    "a headless Service with no ports": ["yes", running("work"), service({ clusterIP: "None", ports: [] })],
    "a Service for an admin page": ["yes", deployment({ app: onPort("admin") }), toPort("admin")],
    "only a Service for scraping": ["no", deployment(), toPort("metrics")],
    "one for scraping and one for requests": [
      "yes",
      deployment(),
      service(),
      { ...toPort("metrics"), metadata: { name: "m", namespace: "shop" } },
    ],
    "a declared port": ["likely", deployment()],
    "kubectl create deployment": ["unlikely", deployment({ app: { ports: [] } })],
    Helm: ["no", stamped(HELM)],
    "a Pod from Helm": ["no", podOf(stamped(HELM)), stamped(HELM)],
    "a Pod whose workload can't be read": ["likely", podOf(stamped(HELM))],
    "Argo CD": ["no", portless({ annotations: ARGO_CD })],
    "Argo CD, by its field manager": ["no", portless({ managedFields: [{ manager: "argocd-controller" }] })],
    "Argo CD, with a port whose Service may be in a later wave": ["likely", stamped({ annotations: ARGO_CD })],
    "Argo CD, in a wave": ["unlikely", portless({ annotations: { ...ARGO_CD, "argocd.argoproj.io/sync-wave": "1" } })],
    "Helm, with a readiness probe on its port": [
      "likely",
      deployment({ metadata: HELM, app: { readinessProbe: { httpGet: { port: "http" } } } }),
    ],
    "Helm, with a readiness probe on a health port": [
      "no",
      deployment({ metadata: HELM, app: onPort("healthz", { readinessProbe: { httpGet: { port: 9090 } } }) }),
    ],
    "Helm, on the host network with a listen address": [
      "likely",
      deployment({ metadata: HELM, spec: { hostNetwork: true }, app: { ports: [], args: ["--listen=:443"] } }),
    ],
    "Helm, on the host network with a liveness probe": [
      "likely",
      deployment({ metadata: HELM, spec: { hostNetwork: true }, app: { ports: [], livenessProbe: TCP } }),
    ],
    "Helm, with a readiness probe on an undeclared port": [
      "no",
      deployment({ metadata: HELM, app: { ports: [], readinessProbe: TCP } }),
    ],
    "the same, with a flag for the port": [
      "likely",
      deployment({ metadata: HELM, app: { ports: [], readinessProbe: TCP, args: ["--port=443"] } }),
    ],
    "the same under Argo CD, with no flag": [
      "likely",
      deployment({ metadata: { annotations: ARGO_CD }, app: { ports: [], readinessProbe: TCP } }),
    ],
    "Helm, on the host network with no port": [
      "no",
      deployment({ metadata: HELM, spec: { hostNetwork: true }, app: { ports: [] } }),
    ],
    "Helm, in an InferencePool": ["yes", stamped(HELM), pool("k8s.io/v1", { matchLabels: { app: "web" } })],
    "Helm, in a pool of the older API": ["yes", stamped(HELM), pool("x-k8s.io/v1alpha2", { app: "web" })],
    "Helm, beside another app's pool": ["no", stamped(HELM), pool("k8s.io/v1", { matchLabels: { app: "other" } })],
    Flux: ["no", stamped({ labels: { "kustomize.toolkit.fluxcd.io/name": "a" } })],
    "Terraform, which keeps no order": ["likely", stamped({ managedFields: [{ manager: "Terraform" }] })],
    "an operator that copies Helm's labels": [
      "likely",
      stamped({ ...HELM, ownerReferences: [{ kind: "Shop", name: "a", controller: true }] }),
    ],
    "Helm, with a host port": [
      "likely",
      deployment({ metadata: HELM, app: { ports: [{ containerPort: 80, hostPort: 80 }] } }),
    ],
    "Helm, called by Dapr": [
      "likely",
      deployment({ metadata: HELM, annotations: { "dapr.io/enabled": "true", "dapr.io/app-port": "8080" } }),
    ],
    "Helm, with a load balancer's profile": [
      "likely",
      deployment({ metadata: HELM, annotations: ours({ profile: "aws-alb" }) }),
    ],
    "Helm, as the idle half of a blue-green pair": [
      "likely",
      deployment({ metadata: HELM, labels: { slot: "green" } }),
      service({ selector: { app: "web", slot: "blue" } }),
    ],
    "a Rollout's new revision": [
      "yes",
      pod({ labels: { "rollouts-pod-template-hash": "b" } }),
      service({ selector: { app: "web", "rollouts-pod-template-hash": "a" } }),
    ],
    ...Object.fromEntries(
      ["celery worker --concurrency 4", "sleep 3600", "work --redis-port 6379", "work --broker db:5672"].map((line) => [
        line,
        ["no", running(line)],
      ]),
    ),
    ...Object.fromEntries(
      ["serve --port 3000", "serve -p3000", "manage.py runserver 0.0.0.0:8000", "python -m http.server 8000"].map(
        (line) => [line, ["unlikely", running(line)]],
      ),
    ),
    "a command, and PORT": ["unlikely", running("npm start", { env: [{ name: "PORT", value: "3000" }] })],
    "a command, and DB_PORT": ["no", running("npm start", { env: [{ name: "DB_PORT", value: "5432" }] })],
    "a command, and a probe on a port": ["unlikely", running("serve", { livenessProbe: { httpGet: { port: 80 } } })],
    "a command, and a metrics port": ["no", running("work", onPort("metrics"))],
    "a command, and a declared port": ["unlikely", running("work", onPort("http"))],
  },
  (answer, object, ...cluster) => expect(modelOf(object, cluster).requests.answer).toBe(answer),
);

const rolling = (maxSurge, replicas) => deployment({ fields: { replicas, strategy: { rollingUpdate: { maxSurge } } } });
const agent = (app, fields) => workload("DaemonSet", { app, fields });
const local = (more) => service({ internalTrafficPolicy: "Local", ...more });
const surging = { updateStrategy: { rollingUpdate: { maxSurge: 1 } } };
each(
  "whether another Pod can take over",
  {
    "one replica that surges": ["yes", deployment()],
    "one replica with maxSurge: 0": ["stop-first", rolling(0)],
    "one replica with maxSurge: 0%": ["stop-first", rolling("0%", 1)],
    "two replicas with maxSurge: 0": ["yes", rolling(0, 2)],
    "an autoscaler with a minimum of two": ["yes", rolling(0), autoscaler()],
    "a StatefulSet of one": ["lone-stateful", workload("StatefulSet"), service()],
    "a StatefulSet that can't be read": ["unknown", pod({ owner: { kind: "StatefulSet", name: "web" } })],
    "two StatefulSets of one behind one Service": [
      "yes",
      workload("StatefulSet"),
      service(),
      workload("StatefulSet", { name: "b", labels: { app: "web" } }),
    ],
    "a StatefulSet whose Service also selects a worker that lacks the port's name": [
      "lone-stateful",
      workload("StatefulSet"),
      service(),
      deployment({ name: "worker", labels: { app: "web" }, app: { ports: [] } }),
    ],
    "two model servers with maxSurge: 0 in one InferencePool": [
      "yes",
      rolling(0),
      deployment({ name: "b", labels: { app: "web" } }),
      pool("k8s.io/v1", { matchLabels: { app: "web" } }),
    ],
    "a DaemonSet with local traffic and a load balancer's readiness gate": [
      "yes",
      workload("DaemonSet", { spec: { readinessGates: [{ conditionType: "target-health.elbv2.k8s.aws/a" }] } }),
      local(),
    ],
    "a DaemonSet behind a Service": ["yes", agent(), service()],
    "a DaemonSet whose Service may come next": ["yes", agent()],
    "a DaemonSet that is scraped": ["node-agent", agent(onPort("http-metrics")), toPort("http-metrics")],
    "a DaemonSet on a host port": ["node-agent", agent({ ports: [{ containerPort: 80, hostPort: 80 }] })],
    "a DaemonSet with local traffic": ["node-agent", agent(), local()],
    "a DaemonSet with local traffic that surges": ["yes", agent({}, surging), local()],
    "a DaemonSet with local traffic from a load balancer": [
      "yes",
      agent(),
      local({ type: "LoadBalancer", externalTrafficPolicy: "Local" }),
    ],
  },
  (expected, object, ...cluster) => {
    const { answer, reason } = modelOf(object, cluster).takeover;
    expect(reason ?? answer).toBe(expected);
  },
);

const running3 = { fields: { replicas: 3 } };
each(
  "the least replicas, and those now",
  {
    "none written": [[1, 1], deployment()],
    "an autoscaler's minimum": [[2, 2], deployment(), autoscaler()],
    "an autoscaler that has scaled up": [[2, 3], deployment(running3), autoscaler()],
    "an autoscaler with no minimum": [[1, 3], deployment(running3), autoscaler({ minReplicas: undefined })],
    "an autoscaler, scaled to 0 by hand": [[0, 2], deployment({ fields: { replicas: 0 } }), autoscaler()],
    "another workload's autoscaler": [[1, 1], workload("StatefulSet"), autoscaler()],
    "a Pod's workload": [[3, 3], podOf(deployment()), deployment(running3)],
    "a Pod whose workload can't be read": [[undefined, undefined], podOf(deployment())],
    "a DaemonSet": [[undefined, undefined], agent()],
  },
  (expected, object, ...cluster) => {
    const { least, current } = modelOf(object, cluster).replicas;
    expect([least, current]).toEqual(expected);
  },
);

const twin = (more) => deployment({ name: "b", labels: { app: "web" }, ...more });
each(
  "whether another Pod is Ready in a rollout, and in an eviction",
  {
    "one replica": ["yes no", deployment()],
    three: ["yes yes", deployment(running3)],
    "three under Recreate": ["no yes", deployment({ fields: { replicas: 3, strategy: { type: "Recreate" } } })],
    "one, with a twin behind its Service": ["yes yes", deployment(), service(), twin()],
    "one, with a twin that is scaled to 0": ["yes no", deployment(), service(), twin({ fields: { replicas: 0 } })],
    "one, with a twin behind one of its two Services": [
      "yes no",
      deployment({ labels: { role: "primary" } }),
      service(),
      service({ name: "primary", selector: { role: "primary" } }),
      twin(),
    ],
    "a DaemonSet with local traffic, behind an Ingress": ["yes yes", agent(), local(), ingress()],
    "a DaemonSet with local traffic, behind a NodePort": ["yes yes", agent(), local({ type: "NodePort" })],
  },
  (expected, object, ...cluster) => {
    const { inRollout, inEviction } = modelOf(object, cluster).takeover;
    expect(`${inRollout} ${inEviction}`).toBe(expected);
  },
);

const store = (image, more, app) => deployment({ app: { image, ...app }, ...more });
const claiming = (more) =>
  deployment({
    app: { volumeMounts: [{ name: "data" }] },
    spec: { volumes: [{ name: "data", persistentVolumeClaim: {} }] },
    ...more,
  });
const ASKS = { annotations: ours({ drain: "15" }) };
each(
  "whether two Pods may overlap, and whether a sleep helps",
  {
    "a web app": ["yes helps", deployment()],
    "a host port": ["no helps", deployment({ app: { ports: [{ containerPort: 80, hostPort: 80 }] } })],
    Recreate: ["no harms", deployment({ fields: { strategy: { type: "Recreate" } } })],
    "maxSurge: 0": ["no useless", rolling(0)],
    "a sole writer": ["unsafe harms", claiming()],
    "a sole writer that asks for a sleep": ["no helps", claiming(ASKS)],
    "a volume that an autoscaler's Pods share": ["yes helps", claiming(), autoscaler()],
    "a volume, and an autoscaler that keeps one": ["unsafe harms", claiming(), autoscaler({ minReplicas: 1 })],
    ...Object.fromEntries(
      ["redis:7", "bitnami/valkey:8", "docker.io/library/memcached@sha256:00", "rhel9/redis-7"].map((image) => [
        image,
        ["unsafe harms", store(image), service()],
      ]),
    ),
    "Redis beside its exporter": [
      "unsafe harms",
      beside({ image: "oliver006/redis_exporter:1", ...onPort("metrics") }, { image: "redis:7" }),
    ],
    "Redis beside a web app": ["yes helps", beside({ image: "redis:7" }), service()],
    "an app named after Redis": ["yes helps", store("shop/redis-viewer:1")],
    "Redis as a read-only replica": ["yes helps", store("redis:7", {}, { args: ["--replicaof", "main", "6379"] })],
    Sentinel: ["yes helps", store("redis:7", {}, { command: ["redis-sentinel", "/conf"] }), service()],
    "three of Memcached": ["yes helps", store("memcached:1", running3)],
    "Redis that asks for a sleep": ["yes helps", store("redis:7", ASKS)],
  },
  (expected, object, ...cluster) => {
    const { overlap, sleep } = modelOf(object, cluster);
    expect(`${overlap.answer} ${sleep.answer}`).toBe(expected);
  },
);

const PROXY = { name: "cloud-sql-proxy", ports: [{ name: "pg", containerPort: 5432 }] };
const EXPORTER = { name: "exporter", image: "postgres-exporter:1", ...onPort("metrics") };
const LOG = { name: "audit-log", image: "shop/audit-log:1" };
each(
  "the roles of all containers",
  {
    "an exporter and its database proxy": ["app helper", [EXPORTER, PROXY]],
    "a database proxy that a Service sends to": ["side app", [EXPORTER, PROXY], service({ targetPort: "pg" })],
    "a lone database proxy in a mesh": ["helper app", [{ name: "linkerd-proxy" }, PROXY]],
    "a word in the first container's name": ["app app", [LOG, container()]],
    "a word in the second's": ["app side", [container(), LOG]],
    "the same, where a Service sends to an undeclared port": [
      "app app",
      [container(), LOG],
      service({ targetPort: 80 }),
    ],
    "an exporter on an unnamed port that its own Service sends to": [
      "app side",
      [container(), { name: "b", image: "nginx/nginx-prometheus-exporter:1", ports: [{ containerPort: 9113 }] }],
      service(),
      service({ name: "stats", ports: [{ port: 9113 }] }),
    ],
    "an app with the name of Knative's proxy": ["app", [container({ name: "queue-proxy" })], service()],
    "a known log shipper that stands first": ["side app", [{ name: "a", image: "fluent/fluent-bit:3" }, container()]],
  },
  (expected, containers, ...cluster) => {
    const roles = modelOf(deployment({ containers }), cluster).parts.map(({ role }) => role);
    expect(roles.join(" ")).toBe(expected);
  },
);

const forward = (serviceName) => ({ type: "forward", forwardConfig: { targetGroups: [{ serviceName }] } });
each(
  "the load balancers behind an ALB's action",
  {
    "one that forwards to the Service": [["aws-alb"], "split", forward("web")],
    "the same in capitals": [["aws-alb"], "split", { ForwardConfig: { TargetGroups: [{ ServiceName: "web" }] } }],
    "one that Argo Rollouts has yet to write": [["aws-alb"], "web"],
    "one that forwards elsewhere": [[], "web", forward("other")],
    "a redirect": [[], "web", { type: "redirect" }],
  },
  (expected, to, action) => {
    const annotations = {
      "alb.ingress.kubernetes.io/target-type": "ip",
      ...(action && { [`alb.ingress.kubernetes.io/actions.${to}`]: JSON.stringify(action) }),
    };
    const alb = ingress({ to, port: { name: "use-annotation" }, className: "alb", annotations });
    expect(modelOf(deployment(), [service(), alb]).arrival.balancers.map(({ profile }) => profile)).toEqual(expected);
  },
);
