import { ingressClass } from "../support/ingress-classes.js";
import { deployment, ingress, named, namespaceObject, ours, service, sleeps, workload } from "../support/objects.js";
import { checkCases } from "../support/rule-tester.js";

const alb = ingress({ annotations: { "alb.ingress.kubernetes.io/target-type": "ip" } });
const annotated = (annotations) => service({ metadata: { annotations } });
const nlb = annotated({ "service.beta.kubernetes.io/aws-load-balancer-nlb-target-type": "ip" });
const neg = annotated({ "cloud.google.com/neg": '{"ingress": true}' });
const gke = ingress({ annotations: { "kubernetes.io/ingress.class": "gce" } });
const needs = (profile, ...cluster) => ({
  object: deployment(),
  policy: { rules: { "prestop-drain": { chooseProfile: false } } },
  cluster,
  finds: ["audit short-drain"],
  says: `profile=${profile}`,
});
const GATES = { "elbv2.k8s.aws/pod-readiness-gate-inject": "enabled" };
const AUTO_GATES = { "eks.amazonaws.com/pod-readiness-gate-inject": "enabled" };
const autoMode = ingressClass("alb", "eks.amazonaws.com/alb");
const noGate = (says) => ({ finds: ["audit no-readiness-gate"], says });
const local = (fields) => service({ type: "LoadBalancer", externalTrafficPolicy: "Local", ...fields });
const onClaim = (annotations) =>
  deployment({
    metadata: { annotations },
    app: { volumeMounts: [{ name: "data", mountPath: "/data" }] },
    spec: { volumes: [{ name: "data", persistentVolumeClaim: { claimName: "data" } }] },
  });

checkCases("load-balancer", {
  "no load balancer": { object: deployment(), cluster: [service(), ingress()] },
  "an ALB": needs("aws-alb", service(), alb),
  "an NLB": needs("aws-nlb", nlb),
  NEGs: needs("gke-neg", neg, gke),
  "a profile that is chosen by itself": { object: deployment(), cluster: [neg, gke] },
  "the author's own short sleep": {
    object: deployment({ app: sleeps(10) }),
    cluster: [nlb],
    finds: ["audit short-drain"],
  },
  "a short drain behind a cloud Gateway": {
    object: deployment({ annotations: ours({ drain: "20" }) }),
    cluster: [
      service(),
      named("gateway.networking.k8s.io/v1", "Gateway", { gatewayClassName: "gke-l7-rilb" }),
      named("gateway.networking.k8s.io/v1", "HTTPRoute", {
        parentRefs: [{ name: "web" }],
        rules: [{ backendRefs: [{ name: "web", port: 80 }] }],
      }),
    ],
    finds: ["audit short-drain"],
    says: "GKE's Gateway web",
  },
  "an ALB that sends to nodes": {
    object: deployment(),
    cluster: [service({ type: "NodePort" }), ingress({ className: "alb" })],
    finds: ["audit node-targets"],
    says: "target-type=ip",
  },
  "a load balancer that has no other kind of target": {
    object: deployment(),
    cluster: [service({ type: "LoadBalancer" })],
  },
  "Application Gateway": needs("azure-agic", service(), ingress({ className: "azure-application-gateway" })),
  "the Namespace's profile, which only its Pods will show": {
    object: workload("StatefulSet", { fields: { replicas: 2 } }),
    cluster: [nlb, namespaceObject(ours({ profile: "aws-nlb" }))],
  },
  "no longer sleep is advised where no Pod can take over": { object: workload("StatefulSet"), cluster: [nlb] },
  "GKE Ingress with NEGs off": { object: gke, cluster: [service()], finds: ["audit no-neg"] },
  "GKE Ingress with NEGs on": { object: gke, cluster: [neg] },
  "no readiness gate": { object: alb, cluster: [namespaceObject({})], finds: ["audit no-readiness-gate"] },
  "a Namespace that is not in these files": {
    object: nlb,
    source: "files",
    finds: ["audit no-readiness-gate"],
    says: "not in these files",
  },
  "Auto Mode's label": { object: alb, cluster: [namespaceObject(AUTO_GATES)] },
  "Auto Mode, whose targets are Pods by default, with the other controller's label": {
    object: ingress({ className: "alb" }),
    cluster: [autoMode, namespaceObject(GATES)],
    ...noGate("shop with eks.amazonaws.com/pod-readiness-gate-inject=enabled."),
  },
  "Auto Mode's NLB": {
    object: service({ type: "LoadBalancer", loadBalancerClass: "eks.amazonaws.com/nlb" }),
    cluster: [namespaceObject({})],
    ...noGate("shop with eks.amazonaws.com/pod-readiness-gate-inject=enabled."),
  },
  "AWS's own controller with Auto Mode's label": {
    object: alb,
    cluster: [ingressClass("alb", "ingress.k8s.aws/alb", true), namespaceObject(AUTO_GATES)],
    ...noGate("shop with elbv2.k8s.aws/pod-readiness-gate-inject=enabled."),
  },
  "an annotation that another controller ignores": {
    object: alb,
    cluster: [ingressClass("nginx", "k8s.io/ingress-nginx", true), namespaceObject({})],
  },
  "externalTrafficPolicy: Local": {
    object: deployment(),
    cluster: [local()],
    finds: ["audit local-traffic"],
    says: "softlanding.dev/drain=30",
  },
  "the same, with that advice followed": {
    object: deployment({ annotations: ours({ drain: "30" }) }),
    cluster: [local()],
  },
  "the same, with a quick health check": {
    object: deployment(),
    cluster: [
      local({
        metadata: { annotations: { "service.beta.kubernetes.io/aws-load-balancer-healthcheck-interval": "5" } },
      }),
    ],
  },
  "the same, on a node port behind an ALB": {
    object: deployment(),
    cluster: [local({ type: "NodePort" }), ingress({ className: "alb" })],
    finds: ["audit local-traffic"],
    says: "target-type=ip",
  },
  "the same, with no Pod to take over": { object: workload("StatefulSet"), cluster: [local()] },
  "a volume's only writer": { object: onClaim(), cluster: [nlb] },
  "a shared volume with a short sleep": {
    object: onClaim(ours({ drain: "15" })),
    cluster: [nlb],
    finds: ["audit short-drain"],
  },
  "the same, with that advice followed too": { object: onClaim(ours({ profile: "aws-nlb" })), cluster: [nlb] },
  "a Spot node's notice is too short for the advice": {
    object: deployment({ spec: { nodeSelector: { "kubernetes.azure.com/priority": "spot" } } }),
    cluster: [service(), ingress({ className: "azure-application-gateway" })],
    finds: ["audit short-drain"],
    says: "gives only 30 s",
  },
  "the readiness gate": {
    object: nlb,
    cluster: [namespaceObject({ "elbv2.k8s.aws/pod-readiness-gate-inject": "enabled" })],
  },
});
