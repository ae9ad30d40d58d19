import { deployment, service } from "../support/objects.js";
import { checkCases } from "../support/rule-tester.js";

const replicas = (count, spec) => ({ object: deployment({ fields: { replicas: count }, spec }), cluster: [service()] });

checkCases("replica-spread", {
  "three, unspread": { ...replicas(3), finds: ["audit no-spread"] },
  one: replicas(1),
  "the host's network": replicas(3, { hostNetwork: true }),
  "pinned to a node": replicas(3, { nodeSelector: { "kubernetes.io/hostname": "gpu-1" } }),
  spread: replicas(3, { topologySpreadConstraints: [{}] }),
  "anti-affinity": replicas(3, {
    affinity: { podAntiAffinity: { preferredDuringSchedulingIgnoredDuringExecution: [{}] } },
  }),
});
