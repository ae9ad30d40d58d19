import type { Command } from "commander";
import { command, type Finish, PATHS, withFiles } from "./shared.ts";

export function addMutate(program: Command, finish: Finish): void {
  withFiles(
    command(program, "mutate", "print manifests with the patches applied", "softlanding mutate k8s/web.yaml --diff"),
  )
    .argument("<paths...>", PATHS)
    .option("--diff", "print only the changes, as a diff")
    .option("--write", "edit the files in place")
    .action(async (paths, options) => finish(await (await import("../mutate.ts")).mutate(paths, options)));
}
