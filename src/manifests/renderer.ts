// What running Helm and running Kustomize have in common.
import { execFile } from "node:child_process";
import { availableParallelism } from "node:os";
import { basename } from "node:path";
import { clip } from "../text/printable.ts";
import { MAX_FILE_BYTES } from "./sources.ts";

const TIMEOUT = 300_000;
const NOISE = /^(?:# Warning|level=(?:INFO|WARN)|WARNING:|Use --debug)/;

/** The program's output, or one line on why there is none. */
export function runRenderer(
  program: string,
  args: readonly string[],
  env = process.env,
): Promise<{ output: string } | { failure: string }> {
  return new Promise((resolve) => {
    const limits = { maxBuffer: MAX_FILE_BYTES, timeout: TIMEOUT };
    const child = execFile(program, args, { env, ...limits }, (error, output, stderr) => {
      if (!error) return resolve({ output });
      const lines = stderr.split("\n").flatMap((line) => (NOISE.test(line) ? [] : line.trim() || []));
      const cause =
        error.code === "ERR_CHILD_PROCESS_STDIO_MAXBUFFER"
          ? `it makes more than ${MAX_FILE_BYTES / 2 ** 20} MiB`
          : error.killed
            ? `it took more than ${TIMEOUT / 1000} s`
            : lines.join(" ").replace(/^error: /i, "") || error.message;
      resolve({ failure: `${basename(program)} cannot render it: ${clip(cause.trim(), 1500)}` });
    });
    child.stdin?.end();
  });
}

/** Renders a few at a time. The results are in the order of the items. */
export async function renderAll<Item, Result>(
  items: readonly Item[],
  render: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const queue = items.entries();
  const work = async () => {
    for (const [index, item] of queue) results[index] = await render(item);
  };
  await Promise.all(Array.from({ length: Math.min(availableParallelism(), 4) }, work));
  return results;
}
