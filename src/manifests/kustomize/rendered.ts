import type { Boundary } from "../boundary.ts";
import { decode } from "../encoding.ts";
import { realOf, shown } from "../paths.ts";
import { emptySet, IS_TEMPLATE, joinSets, type Manifest, type ManifestSet, type Part, readPart } from "../read.ts";
import { renderAll } from "../renderer.ts";
import type { Problem } from "../sources.ts";
import { type BuildOptions, build, obstacleTo } from "./build.ts";
import { closureOf, type Kustomization } from "./catalog.ts";
import { originsOf } from "./origins.ts";
import { assignRoles } from "./roles.ts";

/** `templates` are the files with another tool's placeholders. They fail only a kustomization that the user `named`. */
async function render(
  root: Kustomization,
  options: BuildOptions & { namespace?: string },
  named: boolean,
  templates: ReadonlySet<string>,
): Promise<ManifestSet> {
  const text = await build(root, options);
  if (typeof text !== "string") {
    const template =
      !named &&
      closureOf(root)
        .flatMap(({ resources }) => resources)
        .find((each) => templates.has(each));
    if (!template) return { ...emptySet(), problems: [text] };
    return { ...emptySet(), unchecked: [{ file: shown(template), message: IS_TEMPLATE, kind: "kustomization" }] };
  }
  const kustomization = shown(root.folder);
  const source = { ...decode(Buffer.from(text)), file: kustomization, named, rendered: "kustomization" as const };
  const { set } = readPart(source, options.namespace);
  const originOf = originsOf(root);
  const traced = (manifest: Manifest): Manifest => ({
    ...manifest,
    kustomization,
    locate: (path) => originOf(manifest.object, path),
  });
  const inOutput = ({ line, message }: Problem) => ({
    file: shown(root.file),
    message: `on line ${line} of what it renders: ${message}`,
  });
  return {
    ...set,
    manifests: set.manifests.map(traced),
    others: set.others.map(traced),
    problems: set.problems.map(inOutput),
    unchecked: set.unchecked.map((each) => ({ ...inOutput(each), kind: each.kind })),
    notes:
      set.sources.length + set.unchecked.length === 0
        ? [{ file: shown(root.file), message: "it renders no objects" }]
        : [],
  };
}

/** The kustomizations to render: those that the user named, and those that no other one builds on. */
function rootsAmong(found: readonly Kustomization[], named: ReadonlySet<Kustomization>): Kustomization[] {
  const whole = found.filter(({ isComponent }) => !isComponent);
  const used = new Set(found.flatMap((each) => closureOf(each).slice(1)));
  const roots = whole.filter((each) => named.has(each) || !used.has(each));
  // The rest are in a cycle, which Kustomize will report, or used only by a component that nothing uses.
  const reached = new Set(roots.flatMap(closureOf));
  return [...roots, ...whole.filter((each) => !reached.has(each))];
}

/** Replaces the files that belong to a kustomization with what it renders. */
export async function withRendered(
  parts: readonly Part[],
  paths: readonly string[],
  boundary: Boundary,
  options: BuildOptions & { namespace?: string },
): Promise<ManifestSet> {
  const { files } = assignRoles(parts, boundary, false);
  const given = new Set(paths.map(realOf));
  const ownersOf = (wanted: string) => files.flatMap(({ role, owners }) => (role === wanted ? owners : []));
  // A patch can't be checked alone, so the kustomization that applies it is checked instead.
  const found = [...new Set([...ownersOf("kustomization"), ...ownersOf("patch")])];
  const named = new Set(found.filter(({ file, folder }) => given.has(folder) || given.has(realOf(file))));
  const patched = files.flatMap(({ role, source, owners }) => (role === "patch" && source.named ? owners : []));
  const obstacles = new Map(found.map((each) => [each, obstacleTo(each, boundary, options)]));
  const messages = emptySet();
  const blocked = rootsAmong(found, named).filter((root) => {
    const { problem, broken } = obstacles.get(root) ?? {};
    if (problem && (broken || named.has(root) || patched.includes(root))) messages.problems.push(problem);
    else if (problem) messages.unchecked.push({ ...problem, kind: "kustomization" });
    return problem;
  });
  // What a blocked kustomization builds on is still checked, where it can be rendered alone.
  const roots = rootsAmong(
    found.filter((each) => !obstacles.get(each)),
    named,
  );
  const reached = new Set(roots.flatMap(closureOf));
  const blockedClosures = blocked.map(closureOf);
  const accounted = new Set([...reached, ...blockedClosures.flat()]);
  // Without the patches that would apply to it, a resource could get a false denial.
  for (const closure of blockedClosures)
    if (closure.some(({ patches }) => patches.length > 0)) for (const each of closure) reached.add(each);

  for (const { file, problem } of found.filter((each) => !accounted.has(each))) {
    const message = "this component is not judged: name a kustomization that uses it";
    if (problem) messages.problems.push(problem);
    else messages.notes.push({ file: shown(file), message });
  }
  const loose = files.filter(({ role, owners, source }) => {
    if (role === "leftover" && !source.named) {
      const message = "this looks like a patch that no kustomization lists, so it is not judged";
      messages.notes.push({ file: source.file, message });
      return false;
    }
    if (role === "kustomization" || role === "patch") return false;
    return role === "leftover" || !owners.some((owner) => reached.has(owner));
  });
  const templates = new Set(files.flatMap(({ real, set }) => (set.unchecked.length > 0 ? real : [])));
  const isNamed = (root: Kustomization) => named.has(root) || patched.includes(root);
  const rendered = await renderAll(roots, (root) => render(root, options, isNamed(root), templates));
  return joinSets([...loose.map(({ set }) => set), ...rendered, messages]);
}
