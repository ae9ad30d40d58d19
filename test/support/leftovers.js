// The processes and temporary folders that a test file or a benchmark has to take away with it.
import { rmSync } from "node:fs";

export const folders = [];
export const children = [];

export function cleanUp() {
  for (const child of children.splice(0)) child.kill("SIGKILL");
  for (const each of folders.splice(0)) rmSync(each, { recursive: true, force: true, maxRetries: 3 });
}

process.on("exit", cleanUp);
