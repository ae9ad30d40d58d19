import { namespaceOf } from "../../kube/objects.ts";
import type { KubeObject } from "../../kube/types.ts";
import type { Finding, ReviewContext } from "../finding.ts";
import { namespaceLayer } from "./layers.ts";
import { resolveSettings } from "./settings.ts";

const isAboutSettings = ({ rule }: Finding) => rule === "annotations" || rule === "exceptions";

/**
 * Drops the findings that an object has only because of a mistake on its Namespace. For commands that also check the
 * Namespace, and so report the mistake there, once.
 */
export function withoutInherited(findings: Finding[], object: KubeObject, context: ReviewContext): Finding[] {
  if (object.kind === "Namespace" || !findings.some(isAboutSettings)) return findings;
  const inherited = resolveSettings([namespaceLayer(namespaceOf(object), context)], context).findings;
  return findings.filter((own) => !inherited.some(({ rule, message }) => rule === own.rule && message === own.message));
}
