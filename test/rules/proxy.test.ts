// `drain-hook: proxy` at admission. test/e2e/node/proxy.test.ts runs the result.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { missedPod } from "../../src/audit/missed.ts";
import { fixedCluster } from "../../src/cluster/cluster.ts";
import { Store } from "../../src/cluster/store.ts";
import { judge } from "../../src/engine/judge.ts";
import { unpatched } from "../../src/engine/patch.ts";
import { proxyIn } from "../../src/envoy/proxy/container.ts";
import { admitterOf, appOf, codes, mutate, reviewContextOf, validate } from "../support/admission.js";
import { runsOf } from "../support/arbitraries.js";
import { gateway, route } from "../support/gateways.js";
import {
  container,
  deployment,
  except,
  ingress,
  named,
  namespaceObject,
  ours,
  pod,
  podOf,
  RECORD,
  service,
  sleeps,
  workload,
} from "../support/objects.js";
import { fileWith, softlanding, yamlOf } from "../support/program.js";
import { patchCases } from "../support/rule-tester.js";

const ASKS = ours({ "drain-hook": "proxy" });
const asking = ({ annotations, ...rest } = {}) =>
  deployment({ annotations: { ...ASKS, ...annotations }, fields: { replicas: 2 }, ...rest });
const web = (options) => podOf(asking(options));
const WEB = service({ ipFamilies: ["IPv4"] });
const servingOn = (...ports) => service({ ports: ports.map((port, index) => ({ port: 80 + index, ...port })) });
const withPorts = (...ports) => web({ app: { ports } });
const ingressOn = (...ports) =>
  named("networking.k8s.io/v1", "NetworkPolicy", { podSelector: {}, ingress: [{ ports }] });
const ingressFrom = (app, port) => {
  const rule = { from: [{ podSelector: { matchLabels: { app } } }], ports: [{ port }] };
  return named("networking.k8s.io/v1", "NetworkPolicy", { podSelector: {}, ingress: [rule] }, `${app}-${port}`);
};
const egressTo = (to, port = { port: 8080 }) => ({
  ...named("networking.k8s.io/v1", "NetworkPolicy", {
    podSelector: {},
    policyTypes: ["Egress"],
    egress: [{ to, ports: [port] }],
  }),
  metadata: { name: "out", namespace: "clients" },
});
const proxyPolicy = (proxy) => ({ rules: { "prestop-drain": { proxy } } });

const HTTP = { name: "http", containerPort: 8080 };
const AT_PROXY = { name: "http", containerPort: 15_880, protocol: "TCP" };
const SMALL = { cpu: "100m", memory: "64Mi" };
const ROOMY = { cpu: "500m", memory: "256Mi" };
const PROBED = { readinessProbe: { httpGet: { path: "/ready", port: "http" } } };
const AGIC = ingress({ className: "azure-application-gateway" });
const PROXIED = ["patch wait", "patch proxy"];
const gets = (object, cluster = [WEB], more = {}) => ({ object, cluster, finds: PROXIED, ...more });
const fallsBack = (says, object, cluster = [WEB], more = {}) => ({
  object,
  cluster,
  says,
  finds: ["patch wait", "warn hook-unavailable"],
  has: { initContainers: object.spec.initContainers, "containers.0.ports": object.spec.containers[0].ports },
  ...more,
});

describe("the proxy is added", () => {
  patchCases("prestop-drain", {
    "it takes the name, and the app keeps its number and its wait": gets(web(), [WEB], {
      says: "after 3 s",
      has: {
        "containers.0.ports": [{ containerPort: 8080 }],
        "containers.0.lifecycle.preStop.sleep.seconds": 15,
        "initContainers.0.ports": [AT_PROXY],
        "initContainers.0.restartPolicy": "Always",
        "initContainers.0.startupProbe.tcpSocket.port": 15_880,
        "initContainers.0.securityContext.runAsNonRoot": true,
        "initContainers.0.command": undefined,
        "initContainers.0.lifecycle": undefined,
      },
    }),
    "by the policy, with its image and port": gets(podOf(deployment()), [WEB], {
      policy: { rules: { "prestop-drain": { hook: "proxy", proxy: { image: "mirror/envoy:1", port: 20_000 } } } },
      has: { "initContainers.0.image": "mirror/envoy:1", "initContainers.0.ports.0.containerPort": 20_000 },
    }),
    "by a profile": gets(podOf(deployment({ annotations: ours({ profile: "kept" }) })), [WEB], {
      policy: { profiles: { kept: { drainHook: "proxy" } } },
    }),
    "probes and hooks by name go to the app's number": gets(
      web({
        app: {
          livenessProbe: { httpGet: { port: "http", path: "/live" } },
          lifecycle: { postStart: { httpGet: { port: "http" } } },
        },
      }),
      [WEB],
      {
        has: {
          "containers.0.livenessProbe.httpGet.port": 8080,
          "containers.0.readinessProbe.httpGet.port": 8080,
          "containers.0.lifecycle.postStart.httpGet.port": 8080,
        },
      },
    ),
    "beside the author's wait, and within it": gets(web({ app: sleeps(4) }), [WEB], {
      finds: ["patch proxy"],
      says: "after 1 s",
    }),
    "after the other init containers": gets(
      web({
        spec: {
          initContainers: [
            { name: "log", image: "log:1", restartPolicy: "Always" },
            { name: "migrate", image: "m:1" },
          ],
        },
      }),
      [WEB],
      { has: { "initContainers.2.name": "softlanding-proxy" } },
    ),
    "for each HTTP port, and no other": gets(
      withPorts(
        HTTP,
        { name: "redis", containerPort: 6379 },
        { name: "api", containerPort: 9000 },
        { name: "http-admin", containerPort: 9001 },
      ),
      [
        servingOn(
          { targetPort: "http" },
          { targetPort: "redis" },
          { targetPort: "api", appProtocol: "kubernetes.io/h2c" },
        ),
      ],
      {
        finds: [...PROXIED, "audit proxy-bypassed"],
        has: {
          "initContainers.0.ports": [AT_PROXY, { name: "api", containerPort: 15_881, protocol: "TCP" }],
          "containers.0.ports.1.name": "redis",
          "containers.0.ports.3.name": "http-admin",
        },
      },
    ),
    "on the evidence of an HTTP probe": gets(
      web({ app: { ports: [{ name: "web", containerPort: 8080 }], readinessProbe: { httpGet: { port: 8080 } } } }),
      [service({ targetPort: "web" })],
    ),
    "with a warning of a second Service that goes by number": gets(
      web(),
      [WEB, service({ name: "old", targetPort: 8080 })],
      {
        finds: [...PROXIED, "warn proxy-bypassed"],
        says: "Service old targets port 8080 by number, so set targetPort: http",
      },
    ),
    "with a warning where it hides addresses that were kept": gets(
      web(),
      [service({ externalTrafficPolicy: "Local" })],
      {
        finds: [...PROXIED, "warn proxy-hides-client"],
      },
    ),
    "with a warning behind a headless Service": gets(web(), [service({ clusterIP: "None" })], {
      finds: [...PROXIED, "warn proxy-bypassed"],
    }),
    "with no limits of its own": gets(web({ app: { resources: { requests: SMALL } } }), [WEB], {
      has: { "initContainers.0.resources": { requests: { cpu: "100m", memory: "32Mi" } } },
    }),
    "to a Guaranteed Pod, which stays so": gets(web({ app: { resources: { limits: SMALL } } }), [WEB], {
      has: { "initContainers.0.resources": { requests: ROOMY, limits: ROOMY } },
    }),
    "with room to grow under a LimitRange": gets(
      web({ app: { resources: { requests: SMALL } } }),
      [WEB, named("v1", "LimitRange", { limits: [{ type: "Container", max: { cpu: "2", memory: "1Gi" } }] })],
      { has: { "initContainers.0.resources.limits": ROOMY } },
    ),
    "under a policy by name, with its number": gets(web(), [WEB, ingressOn({ port: "http" }, { port: 15_880 })]),
    "under a policy with both numbers": gets(web(), [WEB, ingressOn({ port: 8080 }, { port: 15_880 })]),
    "with its number in a second policy for the same clients": gets(web(), [
      WEB,
      ingressFrom("edge", 8080),
      ingressFrom("edge", 15_880),
    ]),
    "under a policy with no ports": gets(web(), [WEB, ingressOn()]),
    "under a range that holds both ports": gets(web(), [WEB, ingressOn({ port: 1024, endPort: 65_535 })]),
    "beside egress rules to elsewhere": gets(web(), [
      WEB,
      egressTo([
        { podSelector: {} },
        { ipBlock: { cidr: "0.0.0.0/0", except: ["10.0.0.0/8"] } },
        { ipBlock: { cidr: "203.0.113.0/24" } },
      ]),
    ]),
    "not in warn mode": gets(web(), [WEB], {
      policy: { rules: { "prestop-drain": { mode: "warn" } } },
      finds: ["warn wait", "warn proxy"],
      has: { initContainers: undefined },
    }),
    "never to a template": gets(asking(), [WEB], {
      finds: ["patch wait"],
      has: { initContainers: undefined, "containers.0.ports": [HTTP] },
    }),
  });

  test.each([
    [["IPv4"], false],
    [["IPv6"], true],
    [["IPv4", "IPv6"], true],
    [undefined, true],
  ])("for a Service of the families %j, listening on IPv6 is %s", (ipFamilies, listens) => {
    const { args } = proxyIn(mutate(web(), { cluster: [service({ ipFamilies })] }).object.spec);
    expect(args.at(-1).includes('"address":"::"')).toBe(listens);
  });
});

describe("the Pod gets the plain sleep", () => {
  const inNamespace = (labels, annotations) => [WEB, namespaceObject(labels, annotations)];
  const balanced = (annotations) => [service({ metadata: { annotations } })];
  patchCases("prestop-drain", {
    "no Service": fallsBack("create one before the Pods start", web(), []),
    "a numeric targetPort": fallsBack("set targetPort: http", web(), [service({ targetPort: 8080 })]),
    "a number that is not declared": fallsBack("declare that port with a name", web(), [service({ targetPort: 3000 })]),
    "a UDP port": fallsBack("no Service targets a TCP port", withPorts({ ...HTTP, protocol: "UDP" }), [
      servingOn({ targetPort: "http", protocol: "UDP" }),
    ]),
    "an unknown protocol": fallsBack("set appProtocol", withPorts({ ...HTTP, name: "main" }), [
      service({ targetPort: "main" }),
    ]),
    "TLS by its name": fallsBack("plain HTTP", withPorts({ ...HTTP, name: "grpc-tls" }), [
      service({ targetPort: "grpc-tls" }),
    ]),
    "TLS by its appProtocol": fallsBack("plain HTTP", web(), [servingOn({ targetPort: "http", appProtocol: "https" })]),
    "TLS by its probe": fallsBack(
      "plain HTTP",
      web({ app: { readinessProbe: { httpGet: { port: "http", scheme: "HTTPS" } } } }),
    ),
    "the PROXY protocol": fallsBack(
      "PROXY",
      web(),
      balanced({ "load-balancer.hetzner.cloud/uses-proxyprotocol": "true" }),
    ),
    "the PROXY protocol among AWS's attributes": fallsBack(
      "PROXY",
      web(),
      balanced({
        "service.beta.kubernetes.io/aws-load-balancer-target-group-attributes": "a=1,proxy_protocol_v2.enabled=true",
      }),
    ),
    Istio: fallsBack("Istio's mesh", web(), inNamespace({ "istio-injection": "enabled" })),
    "Istio's ambient mode": fallsBack("Istio's mesh", web(), inNamespace({ "istio.io/dataplane-mode": "ambient" })),
    Linkerd: fallsBack("Linkerd's mesh", web(), inNamespace({}, { "linkerd.io/inject": "enabled" })),
    Consul: fallsBack("Consul's mesh", web({ annotations: { "consul.hashicorp.com/connect-inject": "true" } })),
    Kuma: fallsBack("Kuma's mesh", web(), inNamespace({ "kuma.io/sidecar-injection": "enabled" })),
    hostNetwork: fallsBack("hostNetwork", web({ spec: { hostNetwork: true } })),
    "a hostPort": fallsBack("hostPort", withPorts({ ...HTTP, hostPort: 80 })),
    Windows: fallsBack("Linux", web({ spec: { os: { name: "windows" } } })),
    "a declared port that is taken": fallsBack("proxy.port", withPorts(HTTP, { containerPort: 15_880 })),
    "a port that the command mentions": fallsBack("port 15880 is taken", web({ app: { args: ["--debug=:15880"] } })),
    "no port left above the first": fallsBack(
      "port 65536",
      withPorts(HTTP, { name: "grpc", containerPort: 9000 }),
      [servingOn({ targetPort: "http" }, { targetPort: "grpc" })],
      {
        policy: proxyPolicy({ port: 65_535 }),
      },
    ),
    "a name used twice": fallsBack(
      "a name of its own",
      web({ containers: [container(), container({ name: "b", ports: [{ ...HTTP, containerPort: 81 }] })] }),
    ),
    "a native sidecar's port": fallsBack(
      "ordinary container",
      web({ app: { ports: [] }, spec: { initContainers: [container({ name: "b", restartPolicy: "Always" })] } }),
    ),
    "a container of the same name": fallsBack(
      "already has",
      web({ spec: { initContainers: [{ name: "softlanding-proxy", image: "a:1" }] } }),
    ),
    "Kubernetes 1.32": fallsBack("upgrade from 1.32", web(), [WEB], { minor: 32 }),
    "a wait that is too short": fallsBack("at least 3 s", web({ annotations: ours({ drain: "2" }) })),
    "a Pod that is applied": fallsBack(
      "applied again",
      pod({ annotations: { ...ASKS, "kubectl.kubernetes.io/last-applied-configuration": JSON.stringify(pod()) } }),
    ),
    "a policy by number": fallsBack("shop/web admits port 8080, but not the proxy's port, so add port 15880", web(), [
      WEB,
      ingressOn({ port: 8080 }),
    ]),
    "a policy by name": fallsBack("by name alone", web(), [WEB, ingressOn({ port: "http" })]),
    "a policy by name and the app's number": fallsBack("add port 15880", web(), [
      WEB,
      ingressOn({ port: 8080 }, { port: "http" }),
    ]),
    "the proxy's number, but for other clients": fallsBack("edge-8080", web(), [
      WEB,
      ingressFrom("edge", 8080),
      ingressFrom("other", 15_880),
    ]),
    "a client's egress by name": fallsBack("clients/out", web(), [WEB, egressTo(undefined, { port: "http" })]),
    "a policy by range": fallsBack("add port 15880", web(), [WEB, ingressOn({ port: 8000, endPort: 9000 })]),
    "a policy that would open the app": fallsBack("more clients", web(), [
      WEB,
      ingressOn({ port: 15_000, endPort: 16_000 }),
    ]),
    "a policy by name, with clients that go by number": fallsBack("add port 15880 and 8080", web(), [
      WEB,
      service({ name: "peers", clusterIP: "None" }),
      ingressOn({ port: "http" }),
    ]),
    "a client's egress by number": fallsBack("clients/out", web(), [
      WEB,
      egressTo([{ namespaceSelector: { matchLabels: { "kubernetes.io/metadata.name": "shop" } } }]),
    ]),
    "a client's egress to a range, anywhere": fallsBack("clients/out", web(), [
      WEB,
      egressTo(undefined, { port: 8000, endPort: 9000 }),
    ]),
    "a LimitRange that the Pod already fills": fallsBack("LimitRange", web({ app: { resources: { limits: SMALL } } }), [
      WEB,
      named("v1", "LimitRange", { limits: [{ type: "Pod", max: SMALL }] }),
    ]),
  });

  test("or none, where it may be its volume's only writer, and is not advised to add one", () => {
    const object = web({
      app: { volumeMounts: [{ name: "data", mountPath: "/data" }] },
      spec: { volumes: [{ name: "data", persistentVolumeClaim: { claimName: "data" } }] },
    });
    const verdict = mutate(object, { cluster: [WEB] });
    expect(verdict.findings.find(({ reason }) => reason === "hook-unavailable").message).toContain(
      "gets no preStop sleep",
    );
    expect(verdict.object.spec).toEqual(object.spec);
  });

  test("where NetworkPolicies can't be read", () => {
    const view = new Store("cluster", (kind) => kind !== "NetworkPolicy");
    view.put(WEB);
    const verdict = mutate(web(), { admitter: { ...admitterOf(), cluster: fixedCluster(view, 37) } });
    expect(verdict.findings.find(({ reason }) => reason === "hook-unavailable").message).toContain("list and watch");
    expect(verdict.object.spec.initContainers).toBeUndefined();
  });

  test("and a Deployment's author hears why", () => {
    expect(codes(mutate(asking(), { cluster: [service({ targetPort: 8080 })] }), "prestop-drain")).toContain(
      "warn hook-unavailable",
    );
  });
});

describe("behind a load balancer that copies its health check from a probe", () => {
  const probed = (app = PROBED, annotations = {}) => web({ app, annotations });
  const agic = (settings) => {
    const pairs = Object.entries(settings).map(([key, value]) => [`appgw.ingress.kubernetes.io/${key}`, value]);
    return ingress({ className: "azure-application-gateway", annotations: Object.fromEntries(pairs) });
  };
  const classed = (name) => ingress({ annotations: { "kubernetes.io/ingress.class": name } });
  const annotated = (annotations) => service({ metadata: { annotations } });
  const NEGS = { "cloud.google.com/neg": '{"ingress": true}' };
  const configured = (names) => annotated({ ...NEGS, "cloud.google.com/backend-config": JSON.stringify(names) });
  const config = (spec) => named("cloud.google.com/v1", "BackendConfig", spec, "checks");
  const WITH_PATH = config({ healthCheck: { requestPath: "/ready" } });
  const OTHER_PORT = { readinessProbe: { httpGet: { path: "/ready", port: 9090 } } };

  patchCases("prestop-drain", {
    "AGIC by its class": fallsBack("health-probe-path", probed(), [WEB, AGIC]),
    "AGIC by the older annotation": fallsBack("Application", probed(), [WEB, classed("azure/application-gateway")]),
    "AGIC by the profile": fallsBack("azure-agic", probed(PROBED, ours({ profile: "azure-agic" }))),
    "AGIC with a liveness probe": fallsBack("Application", probed({ livenessProbe: PROBED.readinessProbe }), [
      WEB,
      AGIC,
    ]),
    "AGIC with its path set": gets(probed(), [WEB, agic({ "health-probe-path": "/ready" })]),
    "AGIC with its path set, and a probe on another port": fallsBack("health-probe-port to 9090", probed(OTHER_PORT), [
      WEB,
      agic({ "health-probe-path": "/ready" }),
    ]),
    "AGIC with no HTTP probe to copy": gets(web(), [WEB, AGIC]),
    "GKE by its class": fallsBack("BackendConfig", probed(), [WEB, classed("gce-internal")]),
    "GKE by NEGs and an Ingress with no class": fallsBack("GKE Ingress web", probed(), [annotated(NEGS), ingress()]),
    "GKE by NEGs, before the Ingress exists": fallsBack('"ingress": false', probed(), [annotated(NEGS)]),
    "GKE by the profile": fallsBack("gke-neg", probed(PROBED, ours({ profile: "gke-neg" }))),
    "GKE with its path set": gets(probed(), [configured({ default: "checks" }), WITH_PATH, ingress()]),
    "GKE with its path set for that port": gets(probed(), [configured({ ports: { 80: "checks" } }), WITH_PATH]),
    "GKE with its path set for another port": fallsBack("requestPath", probed(), [
      configured({ ports: { 443: "checks" } }),
      WITH_PATH,
    ]),
    "GKE with a BackendConfig that sets no path": fallsBack("requestPath", probed(), [
      configured({ default: "checks" }),
      config({ timeoutSec: 60 }),
    ]),
    "GKE with a probe on /, its default": gets(probed({ readinessProbe: { httpGet: { port: 8080 } } }), [
      annotated(NEGS),
    ]),
    "NEGs behind another controller": gets(probed(), [annotated(NEGS), ingress({ className: "traefik" })]),
    "NEGs behind a Gateway, which copies nothing": gets(probed(), [annotated(NEGS), route(), gateway("gke-l7-rilb")]),
    "an Ingress with no class, outside GKE": gets(probed(), [WEB, ingress()]),
  });
});

describe("the proxy's user does not depend on its image", () => {
  const OPENSHIFT = namespaceObject({}, { "openshift.io/sa.scc.uid-range": "1000680000/10000" });
  const runsAs = (user) => ({ has: { "initContainers.0.securityContext.runAsUser": user } });
  const as = (runAsUser) => ({ securityContext: { runAsUser } });
  patchCases("prestop-drain", {
    "where nothing names one": gets(web(), [WEB], runsAs(65_532)),
    "it inherits the Pod's": gets(web({ spec: as(1000) }), [WEB], runsAs(undefined)),
    "it takes the app's": gets(web({ app: as(1000) }), [WEB], runsAs(1000)),
    "unless that is root": gets(web({ app: as(0) }), [WEB], runsAs(65_532)),
    "on OpenShift, one from the Namespace's range": gets(web(), [WEB, OPENSHIFT], runsAs(1_000_680_000)),
  });
});

describe("a second pass", () => {
  const setup = { cluster: [WEB] };
  const proxied = () => mutate(web(), setup).object;

  test("keeps what another webhook did to the sidecar", () => {
    const object = proxied();
    object.spec.initContainers[0].image = "mirror/envoy:1";
    object.spec.containers.push({ name: "logs", image: "logs:1" });
    const second = mutate(object, setup);
    expect([second.outcome, proxyIn(second.object.spec).image]).toEqual(["patched", "mirror/envoy:1"]);
  });

  test.each([
    ["a mesh's proxy has come", (spec) => spec.containers.push({ name: "linkerd-proxy", image: "proxy:1" })],
    [
      "a container has taken its port",
      (spec) => spec.containers.push(container({ name: "b", ports: [{ containerPort: 15_880 }] })),
    ],
  ])("gives the name back when %s", (_, inject) => {
    const object = proxied();
    inject(object.spec);
    const second = mutate(object, setup).object;
    expect([second.spec.initContainers, appOf(second).ports]).toEqual([undefined, [HTTP]]);
  });

  test("changes nothing once the rule only warns", () => {
    expect(
      mutate(proxied(), { ...setup, policy: { rules: { "prestop-drain": { mode: "warn" } } } }).patch,
    ).toBeUndefined();
  });
});

describe("the rest of softlanding", () => {
  const running = (object) => ({
    ...object,
    metadata: { ...object.metadata, name: "web-1" },
    status: { phase: "Running" },
  });
  const proxied = running(mutate(web(), { cluster: [WEB] }).object);
  const audit = (object, ...cluster) =>
    missedPod(object, reviewContextOf({ cluster }), true).map(({ message }) => message);

  test("the Service rules see a proxied Pod's ports as its author wrote them", () => {
    for (const targetPort of ["http", 8080])
      expect(codes(validate(service({ targetPort }), { cluster: [proxied] }))).toEqual([]);
    const [{ message }] = validate(service({ targetPort: "htp" }), { cluster: [proxied] }).findings;
    expect([message.includes("8080 (http)"), message.includes("15880")]).toEqual([true, false]);
  });

  test("audit lists a Pod that lacks the proxy, and one that a later change has cut off", () => {
    expect(audit(proxied, WEB)).toEqual([]);
    expect(audit(running(mutate(web()).object), WEB)).toEqual([expect.stringContaining("runs without the proxy")]);
    for (const port of [8080, "http"]) {
      expect(audit(proxied, WEB, ingressOn({ port }))).toEqual([expect.stringMatching(/port 15880.*rollout restart/)]);
      expect(audit(proxied, WEB, ingressOn({ port }, { port: 15_880 }))).toEqual([]);
    }
    const probed = running(mutate(web({ app: PROBED }), { cluster: [WEB] }).object);
    expect(audit(probed, WEB, AGIC)).toEqual([
      expect.stringMatching(/sleeps 15 s.* 90 s/),
      expect.stringMatching(/health-probe-path.*rollout restart/),
    ]);
    expect(audit(proxied, service({ ipFamilies: ["IPv4", "IPv6"] }))).toEqual([expect.stringContaining("IPv6")]);
  });

  test("check gives a StatefulSet's Pods the proxy too, and no new finding", () => {
    const findings = (annotations) =>
      codes({
        findings: judge(
          workload("StatefulSet", { annotations, fields: { replicas: 2 } }),
          reviewContextOf({ cluster: [WEB] }),
        ),
      });
    expect(findings(ASKS).toSorted()).toEqual([...findings(), "patch proxy"].toSorted());
  });

  test("explain shows it, and mutate leaves it to the webhook", async () => {
    const file = fileWith(yamlOf(WEB, asking()));
    expect((await softlanding(["explain", file])).stdout).toMatch(/After.*softlanding-proxy.*after 3 s/s);
    const { stdout, stderr } = await softlanding(["mutate", file]);
    expect([stdout.includes("preStop"), stdout.includes("envoy"), stdout.includes("name: http")]).toEqual([
      true,
      false,
      true,
    ]);
    expect(stderr).toContain("added to each Pod by the webhook");
  });
});

describe("for any ports, probes and Services", () => {
  const NAMES = ["http", "grpc", "http-2", "web", "https"];
  const reference = fc.constantFrom(...NAMES, 8080, 9000);
  const handler = fc.option(
    fc.tuple(fc.constantFrom("httpGet", "tcpSocket"), reference).map(([kind, port]) => ({ [kind]: { port } })),
    { nil: undefined, freq: 2 },
  );
  const ports = fc.uniqueArray(
    fc.record(
      { name: fc.constantFrom(...NAMES), containerPort: fc.constantFrom(8080, 8080, 9000, 15_881) },
      { requiredKeys: ["containerPort"] },
    ),
    { minLength: 1, maxLength: 3, selector: (port) => port.name },
  );
  const containers = fc
    .array(fc.record({ ports, livenessProbe: handler, startupProbe: handler, postStart: handler }), {
      minLength: 1,
      maxLength: 2,
    })
    .map((all) =>
      all.map(({ postStart, ...fields }, index) =>
        container({ name: `c${index}`, ...fields, ...(postStart && { lifecycle: { postStart } }) }),
      ),
    );
  const targets = fc.uniqueArray(reference, { minLength: 2, maxLength: 5 });

  /** The app's port that a Service's traffic ends at, by the endpoint controller's rule and then Envoy's arguments. */
  function reached({ spec }, target) {
    if (typeof target === "number") return target;
    const all = [...spec.containers, ...(spec.initContainers ?? [])].flatMap((each) => each.ports);
    const port = all.find(({ name }) => name === target)?.containerPort;
    if (!proxyIn(spec)?.ports.some(({ name }) => name === target)) return port;
    const { listeners, clusters } = JSON.parse(proxyIn(spec).args.at(-1)).static_resources;
    const { name } = listeners.find(({ address }) => address.socket_address.port_value === port);
    return clusters.find((each) => each.name === name).original_dst_lb_config.upstream_port_override;
  }

  const probed = ({ spec }) =>
    spec.containers.map((each) =>
      [each.readinessProbe, each.livenessProbe, each.startupProbe, each.lifecycle?.postStart].map((probe) => {
        const port = (probe?.httpGet ?? probe?.tcpSocket)?.port;
        return typeof port === "string" ? each.ports.find(({ name }) => name === port)?.containerPort : port;
      }),
    );

  test("traffic and probes end where they would without it, a second pass is empty, and the record undoes it", () => {
    let proxies = 0;
    const property = fc.property(containers, targets, (containers, targets) => {
      const setup = { cluster: [servingOn(...targets.map((targetPort) => ({ targetPort })))] };
      const original = JSON.parse(JSON.stringify(web({ containers })));
      const patched = mutate(original, setup).object;
      const plain = mutate(podOf(deployment({ containers })), setup).object;
      if (proxyIn(patched.spec)) proxies++;
      for (const target of targets) expect(reached(patched, target)).toBe(reached(original, target));
      expect(probed(patched)).toEqual(probed(plain));
      expect(mutate(patched, setup).patch).toBeUndefined();
      expect(unpatched(patched).spec).toEqual(original.spec);
      const left = mutate(patched, { cluster: [...setup.cluster, namespaceObject({}, except("all"))] }).object;
      expect([left.spec, left.metadata.annotations[RECORD]]).toEqual([original.spec, undefined]);
    });
    fc.assert(property, runsOf(400));
    expect(proxies).toBeGreaterThan(40);
  });
});
