import type { Command } from "commander";
import { policyFlag } from "../flags.ts";
import { command, type Finish, withCluster, withReport } from "./shared.ts";

export function addAudit(program: Command, finish: Finish): void {
  const audit = command(
    program,
    "audit",
    "check the objects and running Pods in a cluster",
    "softlanding audit -A --output json",
  );
  withReport(withCluster(audit), ["text", "json", "sarif", "junit", "openreports"])
    .option("-n, --namespace <name>", "Namespace to audit (default: the context's Namespace)")
    .option("-A, --all-namespaces", "audit all Namespaces")
    .addOption(policyFlag("the cluster's policy"))
    .action(async (options) => finish(await (await import("../audit.ts")).audit(options)));
}
