import type { Command } from "commander";
import { command, type Finish, PATHS, withFiles, withReport } from "./shared.ts";

export function addCheck(program: Command, finish: Finish): void {
  const check = command(
    program,
    "check",
    "check manifests against the webhook's rules, without a cluster",
    "softlanding check .",
    "softlanding check ./chart --values prod.yaml -n shop",
    "helmfile template | softlanding check - --fail-on warn",
  );
  withReport(withFiles(check), ["text", "json", "sarif", "junit"])
    .argument("<paths...>", PATHS)
    .action(async (paths, options) => finish(await (await import("../check.ts")).check(paths, options)));
}
