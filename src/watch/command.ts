// The command that `watch` runs.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { fileProblem, UserError } from "../text/errors.ts";
import { quote } from "../text/printable.ts";

/** Milliseconds that a command gets to clean up after SIGTERM. */
const GRACE = 10_000;

export interface Running {
  /** Resolves when it has exited: to a sentence if it failed. */
  ended: Promise<string | undefined>;
  /** Ends it, if it is still running. */
  stop(): Promise<void>;
}

/** No shell is involved. Its output goes to standard error, which leaves standard output to the reports. */
export async function startCommand([program = "", ...args]: readonly string[]): Promise<Running> {
  if (program === "") throw new UserError("The command after -- is empty.");
  const child = spawn(program, args, { stdio: ["inherit", process.stderr, process.stderr] });
  await once(child, "spawn").catch((error) => {
    throw new UserError(`Cannot run ${quote(program)}: ${fileProblem(error)}.`);
  });
  const ended = once(child, "exit").then(([status, signal]) => {
    if (status === 0) return undefined;
    return signal ? `The command was ended by ${signal}.` : `The command exited with status ${status}.`;
  });
  return {
    ended,
    async stop() {
      if (!child.kill("SIGTERM")) return;
      await Promise.race([ended, sleep(GRACE, undefined, { ref: false })]);
      child.kill("SIGKILL");
    },
  };
}
