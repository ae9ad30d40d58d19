import { createInterface } from "node:readline";
import { expect, onTestFinished, vi } from "vitest";
import { adopt, softlanding } from "./program.js";

/** The built `softlanding watch --output json`, once it has read the cluster. It ends with the test, or else the file. */
export async function startWatch(args, { outlivesTest = false } = {}) {
  const running = softlanding(["watch", "--output", "json", ...args]);
  if (outlivesTest) adopt(running.child);
  else onTestFinished(() => running.child.kill("SIGKILL"));
  const [lines, notes] = [[], []];
  createInterface({ input: running.child.stdout }).on("line", (line) => lines.push(JSON.parse(line)));
  createInterface({ input: running.child.stderr }).on("line", (line) => notes.push(line));
  await vi.waitFor(() => expect(notes.join("\n")).toContain("Watching"), 60_000);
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
