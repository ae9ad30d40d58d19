// Nodes beside the cluster's own, for the tests that drain or lose one.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { kubectl } from "../../support/cluster.js";
import { succeed } from "../../support/program.js";

const homeOf = (name) => join(process.env.CLUSTER, "state/nodes", name);
export const runtimeSocketOf = (name) => join(homeOf(name), "containerd.sock");

export const addNode = (name, ...kubeletFlags) => succeed("add-node", [name, ...kubeletFlags]);

/** Sends a signal to a node's kubelet and container runtime. Its containers don't get it. */
export function signalNode(name, signal) {
  process.kill(-Number(readFileSync(join(homeOf(name), "pid"), "utf8")), signal);
}

/** Delete its Pods first, or their containers go on running. */
export async function removeNode(name) {
  signalNode(name, "SIGKILL");
  rmSync(runtimeSocketOf(name), { force: true });
  await kubectl(`delete node ${name}`);
}
