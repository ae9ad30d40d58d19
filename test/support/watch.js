import { createInterface } from "node:readline";
import { expect, onTestFinished } from "vitest";
import { softlanding } from "./program.js";

/** The built `softlanding watch --output json`, once it has read the cluster. */
export async function startWatch(args) {
  const running = softlanding(["watch", "--output", "json", ...args]);
  onTestFinished(() => running.child.kill("SIGKILL"));
  const [lines, notes] = [[], []];
  createInterface({ input: running.child.stdout }).on("line", (line) => lines.push(JSON.parse(line)));
  createInterface({ input: running.child.stderr }).on("line", (line) => notes.push(line));
  await expect.poll(() => notes.join("\n"), { timeout: 60_000 }).toContain("Watching");
  return {
    lines,
    notes,
    signal: (name) => running.child.kill(name),
    of: (type) => lines.filter((line) => line.type === type),
    /** Resolves to its exit status and summary. Without a signal, it waits for the watch to end by itself. */
    async end(signal) {
      if (signal) running.child.kill(signal);
      return { status: (await running).status, summary: lines.at(-1) };
    },
  };
}
