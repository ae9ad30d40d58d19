import { container, deployment, except, namespaceObject, pod, podOf, service, workload } from "../support/objects.js";
import { checkCases } from "../support/rule-tester.js";

const web = deployment();
const to = (targetPort, ...cluster) => ({
  object: service({ targetPort }),
  cluster: cluster.length > 0 ? cluster : [web],
});
const on = (containerPort, name = "http", more = {}) =>
  deployment({ app: { ports: [{ name, containerPort }] }, ...more });
const other = (app) => deployment({ name: "canary", labels: { app: "web" }, app });
const denied = { finds: ["deny no-port-declared"] };
const two = service({
  ports: [
    { port: 80, targetPort: 8080 },
    { port: 443, targetPort: 8443 },
  ],
});
const strict = { rules: { "service-target-port": { undeclared: "deny" } } };
const by = (manager) => ({ managedFields: [{ manager, operation: "Update", fieldsV1: { "f:spec": {} } }] });
const tracked = (name) => ({ labels: { "app.kubernetes.io/instance": name } });
const argoUser = { username: "system:serviceaccount:openshift-gitops:openshift-gitops-argocd-application-controller" };
const admitted = { finds: ["warn no-port-declared"] };
const applied = (metadata, other) => ({
  object: service({ targetPort: 80, metadata }),
  cluster: [deployment({ metadata: other })],
});
const helm = { annotations: { "meta.helm.sh/release-name": "shop" } };
const argo = (kind) => ({ annotations: { "argocd.argoproj.io/tracking-id": `shop:${kind}:shop/web` } });
const flux = (namespace) => ({
  labels: { "kustomize.toolkit.fluxcd.io/name": "apps", "kustomize.toolkit.fluxcd.io/namespace": namespace },
});
const helmTest = (hook) => pod({ annotations: { "helm.sh/hook": hook }, app: { ports: [] } });
const probed = deployment({ app: { ports: [], readinessProbe: { tcpSocket: { port: 3000 } } } });
const injectedPod = podOf(
  deployment({
    containers: [container(), container({ name: "auth", ports: [{ name: "auth", containerPort: 4180 }] })],
  }),
);

const sidecar = deployment({
  spec: { initContainers: [{ name: "s", restartPolicy: "Always", ports: [{ name: "side", containerPort: 4180 }] }] },
});
const confirming = (key, port) => ({
  object: service({ targetPort: 9121, metadata: { annotations: { [key]: port } } }),
  cluster: [web],
});
const undeclared = { finds: ["warn undeclared"] };
const pooler = { name: "pool", ports: [{ containerPort: 6432 }] };

checkCases("service-target-port", {
  "a native sidecar's name before 1.33": {
    ...to("side", sidecar),
    minor: 32,
    finds: ["warn sidecar-name"],
    says: "Set targetPort: 4180.",
  },
  "the same in 1.33": { ...to("side", sidecar), minor: 33 },
  "the same when the workload comes second": {
    object: sidecar,
    cluster: [service({ targetPort: "side" })],
    minor: 32,
    finds: ["warn sidecar-name"],
  },
  "a scrape annotation confirms the number": { ...confirming("prometheus.io/port", "9121"), ...undeclared },
  "so does a health check's": {
    ...confirming("service.beta.kubernetes.io/aws-load-balancer-healthcheck-port", "9121"),
    ...undeclared,
  },
  "also under the strict policy": { ...confirming("prometheus.io/port", "9121"), policy: strict, ...undeclared },
  "an annotation with another number does not": { ...confirming("prometheus.io/port", "9187"), ...denied },
  "nor one about the Service's own port": {
    ...confirming("service.beta.kubernetes.io/aws-load-balancer-ssl-ports", "9121"),
    ...denied,
  },
  "a name keeps a Job's Pod out": to(
    "http",
    web,
    pod({ name: "a", labels: { app: "web" }, owner: { kind: "Job", name: "a" }, app: { ports: [] } }),
  ),
  "and a worker": to("http", web, other({ ports: [], command: ["work"] })),
  "a portless container may be the app, wherever it stands": {
    ...to(8080, deployment({ containers: [pooler, { name: "audit-log" }] })),
    ...undeclared,
  },
  "a known pooler's port says nothing of the app's": to(
    8080,
    deployment({
      containers: [
        { ...pooler, image: "pgbouncer:1" },
        { name: "app", command: ["node", "server.js"] },
      ],
    }),
  ),
  "nor does a known log shipper's": to(
    8080,
    deployment({
      containers: [
        container({ image: "timberio/vector:0.40", ports: [{ name: "api", containerPort: 8686 }] }),
        { name: "web" },
      ],
    }),
  ),
  "but not beside one that serves the web": {
    ...to(80, deployment({ containers: [container(), { name: "tail" }] })),
    ...denied,
  },
  "a declared name": to("http"),
  "a declared number": to(8080),
  "nothing matches": { object: service({ targetPort: 1 }) },
  "an unknown name": { ...to("htpp"), finds: ["deny unknown-name"], says: "Set targetPort: http." },
  "a name in another protocol": {
    object: service({ ports: [{ port: 53, protocol: "UDP", targetPort: "http" }] }),
    cluster: [web],
    finds: ["deny unknown-name"],
  },
  "a name that only some declare": {
    ...to("http", web, other({ ports: [] })),
    finds: ["warn partial-name"],
    says: "Deployment canary declares no ports",
  },
  "a native sidecar's name": to(
    "side",
    deployment({
      spec: { initContainers: [{ name: "s", restartPolicy: "Always", ports: [{ name: "side", containerPort: 1 }] }] },
    }),
  ),
  "an init container's name": {
    ...to(
      "init",
      deployment({ spec: { initContainers: [{ name: "s", ports: [{ name: "init", containerPort: 1 }] }] } }),
    ),
    finds: ["deny unknown-name"],
  },
  "a name that an injected container has": to("auth", web, injectedPod),
  "a name that Istio will inject": to("http-envoy-prom", web, namespaceObject({ "istio-injection": "enabled" })),
  "a number in quotes": { ...to("8080"), finds: ["deny quoted-number"], says: "Write targetPort: 8080." },
  "a wrong number": { ...to(80), ...denied, says: "declares only 8080 (http)" },
  "an absent one is the port": { object: service({ ports: [{ port: 80 }] }), cluster: [web], ...denied },
  "0 is the port": { object: service({ ports: [{ port: 8080, targetPort: 0 }] }), cluster: [web] },
  "mentioned in args": to(9000, deployment({ app: { args: ["--listen=:9000"] } })),
  "mentioned in an env value": to(9000, deployment({ app: { env: [{ name: "PORT", value: "9000" }] } })),
  "mentioned in a probe": to(9000, deployment({ app: { livenessProbe: { httpGet: { port: 9000 } } } })),
  "mentioned in an annotation": to(9000, deployment({ annotations: { "prometheus.io/port": "9000" } })),
  "another host's port is no mention": {
    ...to(80, deployment({ app: { env: [{ name: "API", value: "http://otherhost:80/" }] } })),
    ...denied,
  },
  "nor is the last applied manifest": {
    ...to(
      80,
      deployment({ metadata: { annotations: { "kubectl.kubernetes.io/last-applied-configuration": '{"a": 80}' } } }),
    ),
    ...denied,
  },
  "declared for another protocol": {
    object: service({ ports: [{ port: 8080, protocol: "UDP" }] }),
    cluster: [web],
    finds: ["warn undeclared"],
  },
  "one of two ports undeclared": { object: two, cluster: [web], finds: ["warn undeclared"] },
  "the same, in strict": { object: two, cluster: [web], policy: strict, finds: ["deny undeclared"] },
  headless: { object: service({ targetPort: 80, clusterIP: "None" }), cluster: [web], finds: ["warn undeclared"] },
  "one match declares no ports": { ...to(80, web, other({ ports: [] })), finds: ["warn undeclared"] },
  "the match declares none": to(80, deployment({ app: { ports: [] } })),
  "it declares none, and is probed elsewhere": { ...to(80, probed), finds: ["warn probed-elsewhere"] },
  "the same, but it serves on several": { object: two, cluster: [probed] },
  "an Istio gateway listens where the mesh says": to(
    80,
    deployment({
      app: { name: "istio-proxy", image: "auto" },
      annotations: { "inject.istio.io/templates": "gateway" },
    }),
  ),
  "the newest template counts, not an old Pod": { ...to(8080, on(9000), podOf(web)), ...denied },
  ...Object.fromEntries(
    Object.entries({
      "an app with only a metrics port, and a sidecar's port": [
        { name: "web", ports: [{ name: "metrics", containerPort: 9090 }] },
        { name: "vector", ports: [{ name: "api", containerPort: 8686 }] },
      ],
      "a store's port, before an app with a command and no port": [
        { name: "redis", ports: [{ containerPort: 6379 }] },
        { name: "web", command: ["python", "app.py"] },
      ],
    }).map(([title, containers]) => [title, { ...to(8080, deployment({ containers })), finds: ["warn undeclared"] }]),
  ),
  "a bare Pod": { ...to(80, pod()), ...denied },
  "one Helm release": {
    object: service({ targetPort: 80, metadata: helm }),
    cluster: [deployment({ metadata: helm })],
    finds: ["warn no-port-declared"],
    says: "Helm release shop",
  },
  "one Argo CD application": {
    object: service({ targetPort: "x", metadata: argo("/Service") }),
    cluster: [deployment({ metadata: argo("apps/Deployment") })],
    finds: ["warn unknown-name"],
  },
  "one Flux Kustomization": {
    object: service({ targetPort: 80, metadata: flux("flux-system") }),
    cluster: [deployment({ metadata: flux("flux-system") })],
    finds: ["warn no-port-declared"],
    says: "Flux Kustomization flux-system/apps",
  },
  "Flux Kustomizations of one name in two Namespaces": {
    object: service({ targetPort: 80, metadata: flux("a") }),
    cluster: [deployment({ metadata: flux("b") })],
    ...denied,
  },
  "Helm's test Pod is no backend": to("http", web, helmTest("test")),
  "nor under the hook's old name, alone": to("http", helmTest("post-install, test-success")),
  "the Pod of another hook is one": { ...to("http", helmTest("post-install")), finds: ["deny unknown-name"] },
  "an exporter's unnamed port says nothing of the app's": to(
    80,
    deployment({ containers: [{ name: "site" }, { name: "nginx-exporter", ports: [{ containerPort: 9113 }] }] }),
  ),
  "nor does the app's own metrics port": to(
    80,
    deployment({ app: { ports: [{ name: "metrics", containerPort: 9090 }] } }),
  ),
  "nor does the port of a helper that the policy names": {
    ...to(
      80,
      deployment({
        containers: [{ name: "pool", image: "x/pool:1", ports: [{ containerPort: 6432 }] }, { name: "site" }],
      }),
    ),
    policy: { rules: { "sidecar-drain": { images: ["x/pool"] } } },
  },
  "a wrong number is still refused beside an exporter": {
    ...to(80, deployment({ containers: [{ name: "exporter", ports: [{ containerPort: 9113 }] }, container()] })),
    ...denied,
    says: "set targetPort: http.",
  },
  "a wrong name is never pointed at a metrics port": {
    ...to("web", deployment({ app: { ports: [{ name: "metrics", containerPort: 9090 }] } })),
    finds: ["deny unknown-name"],
    says: "(metrics). Give a TCP container port",
  },
  "one field manager": { ...applied(by("Terraform"), by("Terraform")), ...admitted, says: '"Terraform" applies' },
  "two field managers": { ...applied(by("Terraform"), by("pulumi")), ...denied },
  "kubectl is no release": { ...applied(by("kubectl-client-side-apply"), by("kubectl-client-side-apply")), ...denied },
  "Argo CD's label tracking": { ...applied(tracked("shop"), tracked("shop")), user: argoUser, ...admitted },
  "two applications of Argo CD": { ...applied(tracked("shop"), tracked("other")), user: argoUser, ...denied },
  "that label with no Argo CD": { ...applied(tracked("shop"), tracked("shop")), ...denied },
  "a release of its own": { object: service({ targetPort: 80, metadata: helm }), cluster: [web], ...denied },
  "an update that breaks it": { ...to(9000), old: service(), ...denied, says: "first name it" },
  "an update of one that was broken": {
    object: service({ targetPort: 80, type: "NodePort" }),
    old: service({ targetPort: 80 }),
    cluster: [web],
    finds: ["warn no-port-declared"],
  },

  "a workload that takes the number away": {
    object: on(9000),
    old: web,
    cluster: [web, service({ targetPort: 8080 })],
    ...denied,
    says: "would declare only 9000 (http)",
  },
  "a workload that takes the name away": {
    object: on(8080, "web"),
    old: web,
    cluster: [web, podOf(web), service()],
    finds: ["deny unknown-name"],
  },
  "a StatefulSet that does": {
    object: workload("StatefulSet", { app: { ports: [] } }),
    old: workload("StatefulSet"),
    cluster: [service()],
    finds: ["deny unknown-name"],
  },
  "a workload that renumbers a named port": { object: on(9000), old: web, cluster: [web, service()] },
  "a workload that was wrong already": { object: on(9000), old: web, cluster: [web, service({ targetPort: 1 })] },
  "a new workload is warned": { object: web, cluster: [service({ targetPort: 80 })], finds: ["warn no-port-declared"] },
  "the Service's exception covers the workload": {
    object: on(9000),
    old: web,
    cluster: [web, service({ targetPort: 8080, metadata: { annotations: except("service-target-port") } })],
    finds: ["excepted no-port-declared"],
  },
});
