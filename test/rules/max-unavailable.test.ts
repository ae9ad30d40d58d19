import { autoscaler, deployment, service, workload } from "../support/objects.js";
import { checkCases } from "../support/rule-tester.js";

const rolling = (replicas, rollingUpdate, more) =>
  deployment({ fields: { replicas, strategy: { rollingUpdate } }, ...more });
const updating = (kind, maxUnavailable, replicas) =>
  workload(kind, { fields: { replicas, updateStrategy: { rollingUpdate: { maxUnavailable } } } });
const custom = (apiVersion, kind, strategy) => ({
  ...workload(kind, { fields: { replicas: 3, strategy } }),
  apiVersion,
});
const fine = (object, ...cluster) => ({ object, cluster: [service(), ...cluster] });
const warned = (...objects) => ({ ...fine(...objects), finds: ["warn all-at-once"] });

checkCases("max-unavailable", {
  "the default": fine(deployment()),
  "100%": { ...warned(rolling(4, { maxSurge: 0, maxUnavailable: "100%" })), says: "set maxUnavailable: 1" },
  "100%, whatever the surge": warned(rolling(4, { maxSurge: "100%", maxUnavailable: "100%" })),
  "a number as high as the replicas": warned(rolling(2, { maxUnavailable: 2 })),
  "one fewer": fine(rolling(3, { maxUnavailable: 2 })),
  "a percentage is rounded down": fine(rolling(2, { maxUnavailable: "99%" })),
  "one of one": { ...warned(rolling(1, { maxUnavailable: 1 })), says: "Set maxUnavailable: 0" },
  "an autoscaler keeps more": fine(rolling(undefined, { maxUnavailable: 1 }), autoscaler()),
  "an autoscaler may leave that few": warned(rolling(5, { maxUnavailable: 2 }), autoscaler()),
  "no replicas": fine(rolling(0, { maxUnavailable: "100%" })),
  "one Pod on a host port has to stop first": fine(
    rolling(1, { maxUnavailable: 1 }, { app: { ports: [{ name: "http", containerPort: 80, hostPort: 80 }] } }),
  ),
  "a worker": { object: rolling(4, { maxUnavailable: 4 }, { app: { ports: [], command: ["work"] } }) },
  "another workload behind the Service": fine(
    rolling(2, { maxUnavailable: 2 }),
    deployment({ name: "canary", labels: { app: "web" } }),
  ),
  "a StatefulSet": warned(updating("StatefulSet", 3, 3)),
  "a DaemonSet": warned(updating("DaemonSet", "100%")),
  "a DaemonSet's number": fine(updating("DaemonSet", 3)),
  "a Rollout": warned(custom("argoproj.io/v1alpha1", "Rollout", { canary: { maxUnavailable: "100%" } })),
  "a DeploymentConfig": warned(
    custom("apps.openshift.io/v1", "DeploymentConfig", { rollingParams: { maxUnavailable: 3 } }),
  ),
});
