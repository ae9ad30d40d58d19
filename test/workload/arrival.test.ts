import { expect, test } from "vitest";
import { appOf, codes, mutate, specOf } from "../support/admission.js";
import { ingressClass } from "../support/ingress-classes.js";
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
  service,
  sleeps,
  workload,
} from "../support/objects.js";

const gated = (conditionType, options) =>
  pod({ ...options, spec: { readinessGates: [{ conditionType }], ...options?.spec } });
const AWS_GATE = "target-health.elbv2.k8s.aws/k8s-shop-web";
const NEG = "cloud.google.com/neg";
const ALB = "alb.ingress.kubernetes.io/target-type";
const NLB = "service.beta.kubernetes.io/aws-load-balancer-nlb-target-type";
const annotated = (annotations, more) => service({ metadata: { annotations }, ...more });
const stored = (annotations, owned) => {
  const fieldsV1 = {
    "f:spec": {},
    "f:metadata": { "f:annotations": Object.fromEntries(owned.map((key) => [`f:${key}`, {}])) },
  };
  return service({ metadata: { annotations, managedFields: [{ manager: "kubectl", fieldsV1 }] } });
};
const FOR_INGRESS = { [NEG]: '{"ingress": true}' };
const gateway = (gatewayClassName) => [
  service(),
  named("gateway.networking.k8s.io/v1", "Gateway", { gatewayClassName }, "edge"),
  named("gateway.networking.k8s.io/v1", "HTTPRoute", {
    parentRefs: [{ name: "edge" }],
    rules: [{ backendRefs: [{ name: "web", port: 80 }] }],
  }),
];
const nlb = annotated({ [NLB]: "ip" }, { type: "LoadBalancer" });
const albWith = (annotations) => ingress({ className: "alb", annotations });
const nodes = (key, ...values) => ({ matchExpressions: [{ key, operator: "In", values }] });
const capacity = (...values) => nodes("karpenter.sh/capacity-type", ...values);
const placed = (nodeAffinity) => pod({ spec: { affinity: { nodeAffinity } } });
const prefers = (preference) =>
  placed({ preferredDuringSchedulingIgnoredDuringExecution: [{ weight: 1, preference }] });
const requires = (...nodeSelectorTerms) =>
  placed({ requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms } });
const timesOf = ({ object }) => [
  appOf(object).lifecycle?.preStop.sleep.seconds,
  specOf(object).terminationGracePeriodSeconds,
];
const [USUAL, FOR_ALB, FOR_NLB, FOR_NEG] = [
  [15, 45],
  [70, 100],
  [120, 150],
  [120, 210],
];

test.each(
  Object.entries({
    "AWS's gate": [FOR_ALB, gated(AWS_GATE)],
    "AWS's gate and a LoadBalancer Service": [FOR_NLB, gated(AWS_GATE), service({ type: "LoadBalancer" })],
    "AWS's gate, explained by an ALB": [FOR_ALB, gated(AWS_GATE), annotated({ [ALB]: "ip" }, { type: "LoadBalancer" })],
    "GKE's gate": [FOR_NEG, gated("cloud.google.com/load-balancer-neg-ready")],
    "another gate": [USUAL, gated("example.invalid/ready")],
    "an NLB with ip targets": [FOR_NLB, pod(), nlb],
    "an NLB with instance targets": [USUAL, pod(), annotated({ [NLB]: "instance" }, { type: "LoadBalancer" })],
    "EKS Auto Mode's class": [
      FOR_NLB,
      pod(),
      service({ type: "LoadBalancer", loadBalancerClass: "eks.amazonaws.com/nlb" }),
    ],
    "an ALB Ingress with ip targets": [FOR_ALB, pod(), service(), ingress({ annotations: { [ALB]: "ip" } })],
    "an ALB Ingress to a cluster IP": [FOR_ALB, pod(), service(), ingress({ className: "alb" })],
    "an ALB Ingress to a node port": [USUAL, pod(), service({ type: "NodePort" }), ingress({ className: "alb" })],
    "a Service that overrides its Ingress": [
      USUAL,
      pod(),
      annotated({ [ALB]: "instance" }, { type: "NodePort" }),
      ingress({ annotations: { [ALB]: "ip" } }),
    ],
    "Auto Mode's gate": [FOR_ALB, gated("target-health.eks.amazonaws.com/k8s-shop-web")],
    "Auto Mode's ALB to a node port": [
      FOR_ALB,
      pod(),
      service({ type: "NodePort" }),
      ingress({ className: "public" }),
      ingressClass("public", "eks.amazonaws.com/alb"),
    ],
    "AWS's controller under any class name": [
      FOR_ALB,
      pod(),
      service(),
      ingress({ className: "nginx" }),
      ingressClass("nginx", "ingress.k8s.aws/alb"),
    ],
    "AWS's controller as the default class": [
      FOR_ALB,
      pod(),
      service(),
      ingress(),
      ingressClass("public", "ingress.k8s.aws/alb", true),
    ],
    "Azure's controller under any class name": [
      [90, 120],
      pod(),
      service(),
      albWith(),
      ingressClass("alb", "azure/application-gateway"),
    ],
    "Azure's class with a renamed controller": [
      [90, 120],
      pod(),
      service(),
      ingress({ className: "azure-application-gateway" }),
      ingressClass("azure-application-gateway", "shop/gateway"),
    ],
    "an alb class with Alibaba's controller": [
      USUAL,
      pod(),
      service(),
      albWith(),
      ingressClass("alb", "ingress.k8s.alibabacloud/alb"),
    ],
    "an alb class with Alibaba's annotations": [
      USUAL,
      pod(),
      service(),
      albWith({ "alb.ingress.kubernetes.io/healthcheck-enabled": "true" }),
    ],
    "an alb class with Yandex's annotations": [USUAL, pod(), service(), albWith({ "ingress.alb.yc.io/subnets": "a" })],
    "an alb class with an annotation that AWS has too": [
      FOR_ALB,
      pod(),
      service(),
      albWith({ "alb.ingress.kubernetes.io/healthcheck-path": "/" }),
    ],
    "an alb class with a leftover of nginx's": [
      FOR_ALB,
      pod(),
      service(),
      albWith({ "nginx.ingress.kubernetes.io/ssl-redirect": "true" }),
    ],
    "AWS's controller and another vendor's annotations": [
      FOR_ALB,
      pod(),
      service(),
      albWith({ "ingress.alb.yc.io/subnets": "a" }),
      ingressClass("alb", "ingress.k8s.aws/alb"),
    ],
    "Eureka, whose 95 s are only advice": [
      USUAL,
      pod({ app: { env: [{ name: "EUREKA_URL", value: "http://eureka" }] } }),
      service(),
    ],
    "an ALB and an NLB": [FOR_NLB, pod(), nlb, ingress({ annotations: { [ALB]: "ip" } })],
    "standalone NEGs": [FOR_NEG, pod(), annotated({ [NEG]: '{"exposed_ports": {"80": {}}}' })],
    "NEGs that the author asked for": [FOR_NEG, pod(), stored(FOR_INGRESS, [NEG])],
    "the annotation that GKE puts on every Service": [USUAL, pod(), stored(FOR_INGRESS, [])],
    "the same, once GKE has made NEGs": [FOR_NEG, pod(), stored({ ...FOR_INGRESS, [`${NEG}-status`]: "{}" }, [])],
    "the same, behind GKE's Ingress": [FOR_NEG, pod(), stored(FOR_INGRESS, []), ingress()],
    "the same, behind nginx": [USUAL, pod(), stored(FOR_INGRESS, []), ingress({ className: "nginx" })],
    "the NEGs of nodes": [USUAL, pod(), annotated({ [`${NEG}-status`]: "{}" }, { type: "LoadBalancer" })],
    "NEGs turned off": [USUAL, pod(), annotated({ [NEG]: '{"ingress": false}' })],
    "an annotation that is no JSON": [USUAL, pod(), annotated({ [NEG]: "{" })],
    "Azure's Application Gateway": [[90, 120], pod(), service(), ingress({ className: "azure-application-gateway" })],
    "GKE's Gateway": [FOR_NEG, pod(), ...gateway("gke-l7-global-external-managed")],
    "AWS's Gateway": [FOR_ALB, pod(), ...gateway("aws-alb")],
    "a Gateway in the cluster": [USUAL, pod(), ...gateway("traefik")],
    "a drain on the Pod": [[20, 50], pod({ annotations: ours({ drain: "20" }) }), nlb],
    "a drain of 15 on the Namespace": [USUAL, pod(), nlb, namespaceObject({}, ours({ drain: "15" }))],
    "a profile on the Namespace": [
      [10, 30],
      pod({ spec: { terminationGracePeriodSeconds: 30 } }),
      nlb,
      namespaceObject(ours({ profile: "spot" })),
    ],
    "a Spot node on GKE": [
      [5, undefined],
      pod({ spec: { nodeSelector: { "cloud.google.com/gke-spot": "true" } } }),
      annotated(FOR_INGRESS),
    ],
    "a Spot node on AWS": [[90, 120], pod({ spec: { nodeSelector: { "karpenter.sh/capacity-type": "spot" } } }), nlb],
    "required Spot nodes on AWS": [[90, 120], requires(capacity("spot")), nlb],
    "a preference for Spot nodes on AWS": [FOR_NLB, prefers(capacity("spot")), nlb],
    "Spot nodes as one of two values": [FOR_NLB, requires(capacity("spot", "on-demand")), nlb],
    "Spot nodes as one of two terms": [FOR_NLB, requires(capacity("spot"), capacity("on-demand")), nlb],
    "a preference for Spot nodes on Azure": [
      [90, 120],
      prefers(nodes("kubernetes.azure.com/priority", "spot")),
      service(),
      ingress({ className: "azure-application-gateway" }),
    ],
    "a preference for Spot nodes on GKE": [
      [5, undefined],
      prefers(nodes("cloud.google.com/gke-spot", "true")),
      annotated(FOR_INGRESS),
    ],
    "a Spot node on Azure": [
      USUAL,
      pod({ spec: { nodeSelector: { "kubernetes.azure.com/scalesetpriority": "spot" } } }),
      service(),
      ingress({ className: "azure-application-gateway" }),
    ],
    "the author's own hook": [[10, undefined], pod({ app: sleeps(10) }), annotated(FOR_INGRESS)],
    "an exception": [[undefined, undefined], pod({ annotations: except("prestop-drain") }), annotated(FOR_INGRESS)],
    "no Pod to take over": [
      [undefined, undefined],
      pod({ owner: { kind: "StatefulSet", name: "web" } }),
      workload("StatefulSet"),
      annotated(FOR_INGRESS),
    ],
  }),
)("the sleep and grace period with %s", (_, [times, object, ...cluster]) => {
  const verdict = mutate(object, { cluster });
  expect(timesOf(verdict)).toEqual(times);
  expect(mutate(verdict.object, { cluster }).patch).toBeUndefined();
});

test.each([
  [{ rules: { "prestop-drain": { chooseProfile: false } } }, USUAL],
  [{ rules: { "prestop-drain": { drain: 20 } } }, [20, 50]],
  [{ profiles: { "aws-alb": { drain: 40 } } }, [40, 70]],
])("under the policy %j", (policy, times) => {
  expect(timesOf(mutate(gated(AWS_GATE), { policy }))).toEqual(times);
});

test("the finding names its evidence", () => {
  const [{ message, source }] = mutate(pod(), { cluster: [nlb] }).findings;
  for (const text of [message, source])
    expect(text).toContain("aws-nlb, since Service web has an AWS NLB with ip targets");
});

test("a template stored with the usual sleep starts no rollout, and its Pods get the longer one", () => {
  const old = mutate(deployment()).object;
  const cluster = [nlb, old];
  expect(mutate(deployment(), { old, cluster }).object.spec.template).toEqual(old.spec.template);
  expect(timesOf(mutate(podOf(old), { cluster }))).toEqual(FOR_NLB);
});

test("a gate that is added between the passes lengthens the sleep, and Istio's proxy stays for it too", () => {
  const setup = { cluster: [service(), namespaceObject({ "istio-injection": "enabled" })] };
  const { object } = mutate(pod(), setup);
  const env = [
    { name: "EXIT_ON_ZERO_ACTIVE_CONNECTIONS", value: "true" },
    { name: "MINIMUM_DRAIN_DURATION", value: "20s" },
  ];
  const lifecycle = { postStart: { exec: { command: ["pilot-agent", "wait"] } } };
  object.spec.readinessGates = [{ conditionType: AWS_GATE }];
  object.spec.containers.unshift(
    container({ name: "istio-proxy", args: ["proxy", "sidecar"], ports: [], env, lifecycle }),
  );
  const second = mutate(object, setup);
  expect([timesOf(second), codes(second, "prestop-drain")]).toEqual([FOR_ALB, ["patch wait"]]);
  expect(second.object.spec.containers[0].lifecycle.preStop).toEqual({ sleep: { seconds: 55 } });
  expect(mutate(second.object, setup).patch).toBeUndefined();
});
