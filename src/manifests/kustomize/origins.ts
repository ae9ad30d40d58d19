import { equal, groupBy, isObject, type JsonObject, type Path } from "../../kube/json.ts";
import type { KubeObject } from "../../kube/types.ts";
import { lineFinder, parseDocuments } from "../documents.ts";
import { shown } from "../paths.ts";
import { type Location, objectsIn } from "../read.ts";
import { textOf } from "../sources.ts";
import { SourceError } from "../values.ts";
import { closureOf, type Kustomization } from "./catalog.ts";

interface Written {
  object: KubeObject;
  isPatch: boolean;
  locate(path: Path): Location;
}

function writtenIn(file: string, isPatch: boolean): Written[] {
  let text: string;
  try {
    text = textOf(file);
  } catch {
    return [];
  }
  const lineAt = lineFinder(text);
  const name = shown(file);
  return [...parseDocuments(text)].flatMap((document) => {
    if (document instanceof SourceError) return [];
    const { value, offsetOf } = document;
    return [...objectsIn(value)].map(([object, place]) => ({
      object: object as KubeObject,
      isPatch,
      locate: (path: Path) => ({ file: name, line: lineAt(offsetOf([...place, ...path])) }),
    }));
  });
}

/** A rendered object's path in a written one, where lists that are merged by name or port may have another order. */
function pathInWritten(rendered: unknown, written: unknown, path: Path): { path: Path; same: boolean } {
  const [step, ...rest] = path;
  if (step === undefined) return { path: [], same: rendered !== undefined && equal(rendered, written) };
  const next = (rendered as JsonObject | undefined)?.[step];
  const id = isObject(next) ? ["name", "port", "containerPort"].find((key) => next[key] !== undefined) : undefined;
  const key =
    Array.isArray(written) && id ? written.findIndex((item) => item?.[id] === (next as JsonObject)[id]) : step;
  const own = (written as JsonObject | undefined)?.[key];
  if (own === undefined) return { path: [], same: false };
  const below = pathInWritten(next, own, rest);
  return { path: [key, ...below.path], same: below.same };
}

/**
 * Finds where a field of a rendered object was written: in the resource, or in the patch that gave it its value.
 * Kustomize may add to a name, so the resource is the one of that kind whose name is the longest part of the rendered name.
 */
export function originsOf(root: Kustomization): (object: KubeObject, path?: Path) => Location {
  const closure = closureOf(root);
  const patches = new Set(closure.flatMap(({ patches }) => patches.map(({ file }) => file)));
  const resources = new Set(closure.flatMap(({ resources }) => resources));
  const all = [...patches, ...resources].flatMap((file) => writtenIn(file, !resources.has(file)));
  const byKind = groupBy(all, ({ object }) => object.kind);

  return (object, path = []) => {
    const { name = "", namespace } = object.metadata ?? {};
    const nameOf = (each: Written) => String(each.object.metadata?.name);
    const fit = (each: Written) => nameOf(each).length * 2 + Number(each.object.metadata?.namespace === namespace);
    const candidates = (byKind.get(object.kind) ?? []).filter((each) => name.includes(nameOf(each)));
    const [resource] = candidates.filter(({ isPatch }) => !isPatch).sort((a, b) => fit(b) - fit(a));
    const own = candidates.filter((each) => each.isPatch && nameOf(each).includes(resource ? nameOf(resource) : name));
    const holds = (each: Written) => pathInWritten(object, each.object, path).same;
    const source = (resource && holds(resource) ? resource : own.find(holds)) ?? resource;
    return source?.locate(pathInWritten(object, source.object, path).path) ?? { file: shown(root.file), line: 1 };
  };
}
