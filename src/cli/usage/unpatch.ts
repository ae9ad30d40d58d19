import type { Command } from "commander";
import { seconds } from "../flags.ts";
import { command, type Finish, withCluster } from "./shared.ts";

export function addUnpatch(program: Command, finish: Finish): void {
  const unpatch = command(
    program,
    "unpatch",
    "take softlanding's patches out of Deployments, one rollout at a time, and return detached Pods",
    "softlanding unpatch -A --dry-run",
    "softlanding unpatch deployment/web -n shop --yes",
  );
  withCluster(unpatch)
    .argument("[workload]", "one workload, as KIND/NAME (default: all in the Namespace)")
    .option("-n, --namespace <name>", "Namespace to unpatch (default: the context's Namespace)")
    .option("-A, --all-namespaces", "unpatch all Namespaces")
    .option("--timeout <time>", "wait this long for each rollout before starting the next", seconds(1, 3600), 300)
    .option("--dry-run", "show the plan and change nothing")
    .option("-y, --yes", "skip the confirmation prompt")
    .action(async (target, options) => finish(await (await import("../unpatch.ts")).unpatch(target, options)));
}
