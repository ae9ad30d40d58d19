import type { Command } from "commander";
import { choice } from "../flags.ts";
import { command, type Finish, withCluster } from "./shared.ts";

export function addDoctor(program: Command, finish: Finish): void {
  withCluster(
    command(
      program,
      "doctor",
      "check that the installation works, without changing anything",
      "softlanding doctor --context prod",
    ),
  )
    .option("-n, --namespace <name>", "Namespace for the dry runs (default: one that the webhook covers)")
    .addOption(choice("-o, --output <format>", "output format", ["text", "json"]).default("text"))
    .action(async (options) => finish(await (await import("../doctor.ts")).doctor(options)));
}
