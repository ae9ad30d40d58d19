import type { Command } from "commander";
import { command, type Finish, PATHS, withCluster, withFiles } from "./shared.ts";

export function addExplain(program: Command, finish: Finish): void {
  const explain = command(
    program,
    "explain",
    "show a Pod's shutdown timeline before and after patching",
    "softlanding explain k8s/web.yaml",
    "softlanding explain deployment/web -n shop",
  );
  withCluster(
    withFiles(
      explain,
      "Namespace of KIND/NAME, or for objects in files that don't specify one",
      "the cluster's policy for KIND/NAME, otherwise the built-in policy",
    ),
  )
    .argument("<targets...>", `${PATHS}; or KIND/NAME in a cluster`)
    .action(async (targets, options) => finish(await (await import("../explain.ts")).explain(targets, options)));
}
