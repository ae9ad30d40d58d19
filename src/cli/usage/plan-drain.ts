import type { Command } from "commander";
import { choice, policyFlag } from "../flags.ts";
import { command, type Finish, withCluster } from "./shared.ts";

export function addPlanDrain(program: Command, finish: Finish): void {
  const plan = command(
    program,
    "plan-drain [nodes...]",
    "forecast what draining nodes would do to each Service, without changing anything",
    "softlanding plan-drain node-1 && kubectl drain node-1 --ignore-daemonsets",
    "softlanding plan-drain -l topology.kubernetes.io/zone=eu-west-1a --together",
  );
  withCluster(plan)
    .option("-l, --selector <selector>", "choose the nodes by label instead of by name")
    .option("--together", "assume that the nodes are drained at once (default: one at a time)")
    .addOption(choice("-o, --output <format>", "output format", ["text", "json"]).default("text"))
    .addOption(policyFlag("the cluster's policy"))
    .action(async (nodes, options) => finish(await (await import("../plan-drain.ts")).planDrain(nodes, options)));
}
