import type { ReviewContext } from "../engine/finding.ts";
import { patchForAuthor } from "../engine/patch.ts";
import { groupBy } from "../kube/json.ts";
import { withNullsOf } from "../kube/nulls.ts";
import { describe } from "../kube/objects.ts";
import type { KubeObject } from "../kube/types.ts";
import type { Manifest } from "../manifests/read.ts";
import { type Replacement, type Rewritten, rewrite } from "../manifests/rewrite.ts";
import { type Source, STDIN } from "../manifests/sources.ts";
import { replaceFile } from "../manifests/write.ts";
import { fileProblem, UserError } from "../text/errors.ts";
import { printable } from "../text/printable.ts";
import { count } from "../text/prose.ts";
import { painter } from "../text/terminal.ts";
import { type OfflineOptions, openFiles } from "./offline.ts";
import { printProblems } from "./output/print.ts";

/** The patched object, without the fields that were filled in when it was read. */
function asWritten(patched: KubeObject, written: KubeObject): unknown {
  const metadata = patched.metadata && { ...patched.metadata, namespace: written.metadata?.namespace };
  const absent = !written.metadata && !metadata?.annotations;
  return withNullsOf(written, {
    ...patched,
    apiVersion: written.apiVersion,
    kind: written.kind,
    metadata: absent ? written.metadata : metadata,
  });
}

/** The edit to one object, if there is one. Also prints its warnings and notes. */
function replacementFor({ object, place, locate, patchedBy }: Manifest, context: ReviewContext): Replacement[] {
  const { object: patched, findings } = patchForAuthor(object, context);
  for (const { level, rule, reason, message, at } of findings) {
    const label = level === "warn" ? "warning" : reason === "left-to-webhook" && "note";
    if (label) printProblems([{ ...locate(at), message: `[${rule}] ${message}` }], label);
  }
  if (patched === object) return [];
  if (patchedBy === undefined) return [{ ...place, change: (written) => asWritten(patched, written as KubeObject) }];
  const message = `${describe(object)} is left as it is: ${patchedBy} changes its hooks, probes, ports, storage, replicas or settings, and the two could collide. Run mutate on that overlay, without --write or --diff, to see the result.`;
  printProblems([{ ...locate(), message }], "warning");
  return [];
}

async function diffOf({ file, text }: Source, patched: Rewritten): Promise<string> {
  const { unifiedDiff } = await import("../manifests/diff.ts");
  const paint = painter();
  const patch = unifiedDiff(file, text, patched);
  return patch.replace(/^[-+@].*/gm, (line) =>
    paint(line[0] === "+" ? "green" : line[0] === "-" ? "red" : "cyan", line),
  );
}

/** Several files as one stream of documents. */
function joined(texts: readonly string[]): string {
  // kubectl takes a stream that starts with a brace for JSON throughout.
  const separator = (text: string, index: number) =>
    texts.length > 1 && (index > 0 || /^\s*\{/.test(text)) && !text.startsWith("---") ? "---\n" : "";
  return texts
    .map(
      (text, index) => separator(text, index) + text + (index < texts.length - 1 && !text.endsWith("\n") ? "\n" : ""),
    )
    .join("");
}

export async function mutate(
  paths: string[],
  options: OfflineOptions & { diff?: boolean; write?: boolean },
): Promise<number> {
  if (options.write && paths.includes("-"))
    throw new UserError(`--write needs files, and ${STDIN} is none: leave the flag out to print the result.`);
  const { set, reviewContextOf } = await openFiles(paths, options, options.write || options.diff ? "edit" : "check");
  const { problems } = set;
  const byFile = groupBy(set.manifests, ({ file }) => file);
  const broken = new Set(problems.map(({ file }) => file));
  const printed: string[] = [];
  let written = 0;

  for (const source of set.sources) {
    const { file } = source;
    const replacements = (byFile.get(file) ?? []).flatMap((manifest) =>
      replacementFor(manifest, reviewContextOf(manifest)),
    );
    const patched = rewrite(source.text, replacements);
    const text = patched?.text;
    if (text === undefined)
      problems.push({
        file,
        message: "its YAML can't be edited in place, so it is left as it is: write out its anchors, and run again",
      });
    if (!options.write && !options.diff) printed.push(text ?? source.text);
    if (!patched || text === source.text) continue;
    if (options.diff) printed.push(await diffOf(source, patched));
    if (!options.write || broken.has(file)) continue;
    try {
      await replaceFile(file, source.encode(patched.text));
      process.stderr.write(`patched ${printable(file)}\n`);
      written++;
    } catch (error) {
      problems.push({ file, message: `cannot write it: ${fileProblem(error)}` });
    }
  }

  const output = options.diff ? printed.join("") : joined(printed);
  process.stdout.write(process.stdout.isTTY && !options.diff ? output.replace(/[^\r\n\t]+/g, printable) : output);
  printProblems(problems);
  if (options.write) process.stderr.write(`Changed ${written} of ${count(set.sources.length, "file")}.\n`);
  return problems.length > 0 ? 2 : 0;
}
