import type { Overview } from "../audit/overview.ts";
import { type Finding, LEVELS, type Level } from "../engine/finding.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import type { KubeObject } from "../kube/types.ts";
import type { Problem, Unchecked } from "../manifests/sources.ts";

export interface Subject {
  apiVersion?: string;
  kind: string;
  namespace: string;
  name: string;
  file?: string;
  /** The folder of the kustomization that rendered it. */
  kustomization?: string;
  /** The folder of the Helm chart that rendered it. */
  chart?: string;
}

/** A finding as JSON output has it. */
export interface Reported extends Subject, Pick<Finding, "rule" | "level" | "reason" | "message" | "source"> {
  line?: number;
}

export interface Report {
  /** Every object that was judged, with findings or none. */
  subjects: Subject[];
  /** Objects of kinds that no rule reads, or in a Namespace that is left alone. */
  skipped?: Subject[];
  findings: Reported[];
  problems: Problem[];
  /** Charts and other input that a search found and could not check. */
  unchecked?: Unchecked[];
  /** "3 files", or the cluster's name. */
  scope: string;
  /** Only for a cluster. */
  overview?: Overview;
}

export interface ReportOptions {
  output: string;
  failOn: Level;
  all?: boolean;
}

export function subjectOf(object: KubeObject, file?: string): Subject {
  return {
    apiVersion: object.apiVersion ?? undefined,
    kind: object.kind ?? "",
    namespace: namespaceOf(object),
    name: nameOf(object),
    file,
  };
}

export function reported({ rule, level, reason, message, source }: Finding, subject: Subject, line?: number): Reported {
  return { rule, level, ...subject, line, message, reason, source };
}

export function labelOf({ kind, namespace, name }: Subject): string {
  return kind === "Namespace" ? `Namespace ${name}` : `${kind} ${namespace}/${name}`;
}

/** Tells an object from its namesake in another file or overlay. */
export const keyOf = (subject: Subject) =>
  `${subject.kustomization ?? subject.chart ?? subject.file} ${labelOf(subject)}`;

export function fails({ level }: Reported, failOn: Level): boolean {
  return LEVELS.indexOf(level) <= LEVELS.indexOf(failOn);
}
