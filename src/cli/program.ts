import { Command, CommanderError } from "commander";
import { messageOf, UserError } from "../text/errors.ts";
import { printable } from "../text/printable.ts";
import { packageVersion } from "../text/version.ts";
import { guardOutput } from "./output/stdout.ts";
import { addAudit } from "./usage/audit.ts";
import { addCheck } from "./usage/check.ts";
import { addDoctor } from "./usage/doctor.ts";
import { addDrill } from "./usage/drill.ts";
import { addExplain } from "./usage/explain.ts";
import { addMutate } from "./usage/mutate.ts";
import { addPatrol } from "./usage/patrol.ts";
import { addPlanDrain } from "./usage/plan-drain.ts";
import { addServe } from "./usage/serve.ts";
import { addUnpatch } from "./usage/unpatch.ts";
import { addWatch } from "./usage/watch.ts";

const COMMANDS = [
  addServe,
  addPatrol,
  addCheck,
  addMutate,
  addExplain,
  addAudit,
  addPlanDrain,
  addWatch,
  addDrill,
  addDoctor,
  addUnpatch,
];

/** Runs a command line, and returns its exit status: 0 fine, 1 findings or lost requests, 2 could not run. */
export async function run(argv: string[]): Promise<number> {
  let status = 0;
  const program = new Command("softlanding")
    .description("Prevents dropped requests during Kubernetes rollouts, scale-downs and evictions")
    .version(packageVersion())
    .exitOverride();
  for (const add of COMMANDS) {
    add(program, (result) => {
      status = result;
    });
  }
  // Listed for the help alone: main.ts starts it without this file.
  program
    .command("shutdown-manager")
    .description("run the sidecar that drains Envoy before its Pod stops")
    .action(() => {});
  guardOutput();

  try {
    await program.parseAsync(argv);
    return status;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    const text = error instanceof Error && !(error instanceof UserError) ? (error.stack ?? "") : messageOf(error);
    process.stderr.write(`softlanding: ${text.split("\n").map(printable).join("\n")}\n`);
    return 2;
  }
}
