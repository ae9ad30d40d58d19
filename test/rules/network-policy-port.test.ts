import { deployment, named, namespaceObject, service } from "../support/objects.js";
import { checkCases } from "../support/rule-tester.js";

const policy = (spec, name) => named("networking.k8s.io/v1", "NetworkPolicy", { podSelector: {}, ...spec }, name);
const under = (...policies) => ({ object: service(), cluster: [deployment(), ...policies] });
const allowing = (port, name) => policy({ ingress: [{ ports: [port] }] }, name);
const blocked = { finds: ["audit port-blocked"] };
const mode = (value) => ({ "istio.io/dataplane-mode": value });
const ambient = (...policies) => under(namespaceObject(mode("ambient")), ...policies);
const noTunnel = { finds: ["audit ambient-port-blocked"], says: "15008" };
const egress = (to, ...ports) =>
  policy({ policyTypes: ["Egress"], egress: [{ ports: [{ port: 53, protocol: "UDP" }] }, { to: [to], ports }] });

checkCases("network-policy-port", {
  "no policy": under(),
  "deny all": { ...under(policy()), ...blocked },
  "the Service's port, not the Pod's": {
    ...under(allowing({ port: 80 })),
    ...blocked,
    says: "port 8080 of Deployment web",
  },
  "another protocol": { ...under(allowing({ port: 8080, protocol: "UDP" })), ...blocked },
  "by name": under(allowing({ port: "http" })),
  "by range, in a second policy": under(policy(), allowing({ port: 8000, endPort: 9000 }, "second")),
  "other Pods' policy": under(
    policy({ podSelector: { matchExpressions: [{ key: "app", operator: "NotIn", values: ["web"] }] } }),
  ),
  "ambient mode without the tunnel's port": { ...ambient(allowing({ port: 8080 })), ...noTunnel },
  "ambient mode by the Pod's label": {
    object: service(),
    cluster: [deployment({ labels: mode("ambient") }), allowing({ port: 8080 })],
    ...noTunnel,
  },
  "a Pod that opts out of ambient mode": {
    object: service(),
    cluster: [namespaceObject(mode("ambient")), deployment({ labels: mode("none") }), allowing({ port: 8080 })],
  },
  "ambient mode with both ports": ambient(allowing({ port: 8080 }), allowing({ port: 15008 }, "tunnel")),
  "ambient mode with the tunnel's port alone": ambient(allowing({ port: 15008 })),
  "ambient mode with any port": ambient(policy({ ingress: [{ from: [{ podSelector: {} }] }] })),
  "ambient egress to Pods": { ...ambient(egress({ podSelector: {} }, { port: 5432 })), ...noTunnel },
  "ambient egress to Pods, with the tunnel": ambient(egress({ podSelector: {} }, { port: 5432 }, { port: 15008 })),
  "ambient egress out of the cluster": ambient(egress({ ipBlock: { cidr: "192.0.2.0/24" } }, { port: 5432 })),
  "no DNS": {
    ...under(policy({ policyTypes: ["Egress"], egress: [{ ports: [{ port: 53 }] }] })),
    finds: ["audit dns-blocked"],
  },
  DNS: under(policy({ policyTypes: ["Egress"], egress: [{ ports: [{ port: 53, protocol: "UDP" }] }] })),
});
