import { gateway, route, tlsPolicy } from "../support/gateways.js";
import { ingressClass } from "../support/ingress-classes.js";
import { deployment, ingress, service } from "../support/objects.js";
import { checkCases } from "../support/rule-tester.js";

const port = (fields) => service({ ports: [{ port: 80, targetPort: 8080, ...fields }] });
const routed = (fields, ...more) => ({ object: route(), cluster: [port(fields), ...more] });
const called = (...rest) => ({ ...routed(...rest), object: route({ kind: "GRPCRoute" }) });
const annotated = (annotations) => service({ ports: [{ name: "https", port: 80 }], metadata: { annotations } });
const [noPolicy, noH2c] = [{ finds: ["audit no-tls-policy"] }, { finds: ["audit no-h2c"] }];
const HTTPS = { name: "https" };
const GRPC = { name: "grpc" };
const H2C = { appProtocol: "kubernetes.io/h2c" };
const SECURE = [{ name: "secure", port: 443, protocol: "HTTPS" }];
const BOTH = [{ name: "web", port: 80, protocol: "HTTP" }, ...SECURE];
const told = (key, value, fields) =>
  service({ ports: [{ port: 80, targetPort: 8080, ...fields }], metadata: { annotations: { [key]: value } } });
const contourTold = (suffix, ports, fields) => told(`projectcontour.io/upstream-protocol.${suffix}`, ports, fields);
const through = (className, ...cluster) => ({ object: ingress({ className }), cluster });

checkCases("ingress-protocol", {
  "plain HTTP": { object: ingress(), cluster: [service(), deployment()] },
  "named https": {
    object: ingress(),
    cluster: [port({ name: "https" })],
    finds: ["audit https"],
    says: "backend-protocol: HTTPS",
  },
  "named https, but leading to plain HTTP": { object: ingress(), cluster: [port({ name: "https" }), deployment()] },
  "declared as gRPC": { object: ingress(), cluster: [port({ appProtocol: "grpc" })], finds: ["audit grpc"] },
  "probed with HTTPS": {
    object: ingress(),
    cluster: [port(), deployment({ app: { readinessProbe: { httpGet: { port: "http", scheme: "HTTPS" } } } })],
    finds: ["audit https"],
  },
  "the controller is told": {
    object: ingress({ annotations: { "nginx.ingress.kubernetes.io/backend-protocol": "HTTPS" } }),
    cluster: [port({ name: "https" })],
  },
  "Traefik goes by the name": { object: ingress({ className: "traefik" }), cluster: [port({ name: "https" })] },

  "a route to plain HTTP": routed({}),
  "a route to TLS": { ...routed(HTTPS), ...noPolicy, says: "sectionName: https" },
  "with a policy": routed(HTTPS, tlsPolicy()),
  "with a policy for that port": routed(HTTPS, tlsPolicy({ sectionName: "https" })),
  "with a policy for another port": { ...routed(HTTPS, tlsPolicy({ sectionName: "admin" })), ...noPolicy },
  "with a policy for another Service": { ...routed(HTTPS, tlsPolicy({ name: "api" })), ...noPolicy },
  "in another Namespace than the policy": {
    object: route({ backend: { namespace: "prod" } }),
    cluster: [service({ namespace: "prod", ports: [{ ...HTTPS, port: 80 }] }), tlsPolicy()],
    ...noPolicy,
  },
  "GKE goes by appProtocol": routed({ appProtocol: "HTTPS" }, gateway("gke-l7-rilb")),
  "Kong by its annotation": routed({}, annotated({ "konghq.com/protocol": "https" })),
  "but an annotation for Ingresses tells no Gateway": {
    ...routed({}, annotated({ "cloud.google.com/app-protocols": '{"https": "HTTPS"}' })),
    ...noPolicy,
  },
  "a mesh's route": { ...routed(HTTPS), object: route({ parent: { group: "", kind: "Service" } }) },
  "an HTTPRoute to gRPC": { ...routed({ name: "grpc" }), ...noH2c, says: "appProtocol: kubernetes.io/h2c" },
  "an HTTPRoute to h2c": routed({ name: "grpc", appProtocol: "kubernetes.io/h2c" }),
  "Istio goes by the port's name": routed({ name: "grpc" }, gateway("istio")),
  "a GRPCRoute to a port that says nothing": { ...called({}), ...noH2c },
  "a GRPCRoute to h2c": called({ appProtocol: "kubernetes.io/h2c" }),
  "a GRPCRoute under TLS": called({ name: "grpc" }, tlsPolicy()),
  "Traefik takes a GRPCRoute for h2c": called({}, gateway("traefik")),
  "unless the port says otherwise": { ...called({ appProtocol: "grpc" }, gateway("traefik")), ...noH2c },
  "Istio goes by appProtocol first": { ...routed({ ...GRPC, appProtocol: "http" }, gateway("istio")), ...noH2c },
  "Traefik does not read Kong's annotation": {
    ...routed({}, annotated({ "konghq.com/protocol": "https" }), gateway("traefik")),
    ...noPolicy,
  },

  "Contour takes appProtocol https for TLS": routed({ appProtocol: "https" }, gateway("contour")),
  "Contour does not go by the name": { ...routed(HTTPS, gateway("contour")), ...noPolicy, says: "appProtocol: https" },
  "Contour with a policy": routed(HTTPS, gateway("contour"), tlsPolicy()),
  "Contour refuses another appProtocol": {
    ...routed({ appProtocol: "tcp" }, gateway("contour")),
    finds: ["audit unsupported-app-protocol"],
  },
  "but not for an Ingress": through("contour", port({ appProtocol: "tcp" })),
  "Contour's annotation, by number": through("contour", contourTold("h2c", "81, 80", GRPC)),
  "Contour's annotation, by name": through("contour", contourTold("tls", "https", HTTPS)),
  "Contour's annotation for another port": {
    ...through("contour", contourTold("h2c", "81", GRPC)),
    finds: ["audit grpc"],
  },
  "Contour's annotation beside an appProtocol": {
    ...through("contour", contourTold("h2c", "80", { appProtocol: "grpc" })),
    finds: ["audit grpc"],
    says: "Set appProtocol: kubernetes.io/h2c",
  },
  "Contour by its IngressClass": through(
    "public",
    port({ ...GRPC, ...H2C }),
    ingressClass("public", "projectcontour.io/ingress-controller"),
  ),
  "Contour's GRPCRoute on an HTTPS listener": {
    ...called(GRPC, gateway("contour", SECURE)),
    finds: ["audit unwanted-tls"],
  },
  "the same with h2c": called(H2C, gateway("contour", SECURE)),
  "the same to a TLS port": called({ name: "grpcs" }, gateway("contour", SECURE)),
  "Kong ignores appProtocol for an Ingress": {
    ...through("kong", port({ appProtocol: "https" })),
    finds: ["audit https"],
    says: "konghq.com/protocol=https",
  },
  "and for an HTTPRoute": {
    ...routed({ ...GRPC, ...H2C }, gateway("kong")),
    ...noH2c,
    says: "konghq.com/protocol=grpc",
  },
  "Kong's annotation on an HTTPS listener": called({}, told("konghq.com/protocol", "grpc"), gateway("kong", SECURE)),
  "Kong with an HTTP listener too": called(GRPC, gateway("kong", BOTH)),
  "unless the route picks the other": {
    ...called(GRPC, gateway("kong", BOTH)),
    object: route({ kind: "GRPCRoute", parent: { sectionName: "secure" } }),
    finds: ["audit unwanted-tls"],
  },
  "a route is never denied for its protocol": {
    ...called({}),
    policy: { rules: { "ingress-protocol": { mode: "enforce" } } },
    finds: ["warn no-h2c"],
  },
});
