import { besideControlPlane } from "./control-plane.js";

// The benchmark makes its Pods itself, with their nodes and status. The other controllers would remove them.
process.env.CLUSTER_CONTROLLERS = "serviceaccount-controller";
besideControlPlane("plan-drain in a large cluster", "large-cluster.js");
