import { createInterface } from "node:readline/promises";

/** Asks on standard error whether to go on. The end of standard input counts as no. */
export async function isConfirmed(): Promise<boolean> {
  const prompt = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new Promise<string>((resolve) => prompt.once("close", () => resolve("")));
  const answer = await Promise.race([prompt.question("Go on? [y/N] ").catch(() => ""), closed]);
  prompt.close();
  return /^\s*y(?:es)?\s*$/i.test(answer);
}
