import { autoscaler, deployment, service } from "../support/objects.js";
import { checkCases } from "../support/rule-tester.js";

checkCases("single-replica", {
  "one behind a Service": { object: deployment(), cluster: [service()], finds: ["audit one-replica"] },
  "a Deployment can be replaced first": {
    object: deployment(),
    cluster: [service()],
    finds: ["audit one-replica"],
    says: "replace-first",
  },
  "another workload behind the same Service": {
    object: deployment(),
    cluster: [service(), deployment({ name: "canary", labels: { app: "web" } })],
  },
  "an in-memory store": { object: deployment({ app: { image: "redis:7" } }), cluster: [service()] },
  "one with no Service": { object: deployment() },
  two: { object: deployment({ fields: { replicas: 2 } }), cluster: [service()] },
  "an autoscaler from two": { object: deployment(), cluster: [service(), autoscaler()] },
  "an autoscaler from one": {
    object: deployment({ fields: { replicas: 3 } }),
    cluster: [service(), autoscaler({ minReplicas: 1 })],
    finds: ["audit one-replica"],
    says: "minReplicas",
  },
});
