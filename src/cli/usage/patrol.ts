import { type Command, Option } from "commander";
import { policyFlag, withEnv } from "../flags.ts";
import { command, type Finish, hostFlag, logLevelFlag, metricsPortFlag } from "./shared.ts";

export function addPatrol(program: Command, finish: Finish): void {
  const patrol = command(
    program,
    "patrol",
    "audit a cluster continuously, and report findings as Events, metrics and Reports",
    "softlanding patrol --kubeconfig ~/.kube/config --policy policy.yaml",
  );
  const options = [
    new Option("--kubeconfig <file>", "connect with this kubeconfig instead of the Pod's service account"),
    policyFlag(),
    hostFlag(),
    metricsPortFlag(),
    logLevelFlag(),
  ];
  for (const option of options) patrol.addOption(withEnv(option));
  // No variable stands for it: any value would turn it on, "false" too.
  patrol
    .option(
      "--repair",
      "fix Pods that never pass an added readiness probe: add an exception to the workload, then delete them",
    )
    .action(async (given) => finish(await (await import("../patrol.ts")).patrol(given)));
}
