import { type Finding, leavesAlone, type ReviewContext } from "../engine/finding.ts";
import { describeException, type Exception, readException } from "../engine/settings/exceptions.ts";
import { layersOf } from "../engine/settings/layers.ts";
import { namespaceOf } from "../kube/objects.ts";
import type { KubeObject } from "../kube/types.ts";
import { list } from "../text/prose.ts";

/** The exceptions that are written on an object itself, honoured or not, less the rules that the policy forbids. */
export function exceptionsOn(object: KubeObject, context: ReviewContext): Exception[] {
  if (leavesAlone(context, namespaceOf(object))) return [];
  return layersOf({ operation: "EXISTING", object }, context).flatMap((layer) => {
    const { exception } = layer.written ? readException(layer, context.policy, context.now) : {};
    const rules = exception?.rules.filter((rule) => !context.policy.exceptions.forbid.includes(rule)) ?? [];
    return exception && rules.length > 0 ? { ...exception, rules } : [];
  });
}

/** Those that are not honoured come as warnings from `judge`. */
export function exceptionsInForce(object: KubeObject, context: ReviewContext): Finding[] {
  return exceptionsOn(object, context)
    .filter(({ refused }) => !refused)
    .map((exception) => {
      const message = `In force for ${exception.all ? "all rules" : list(exception.rules)}: ${describeException(exception)}.`;
      return { rule: "exceptions", level: "excepted", reason: "in-force", message };
    });
}
