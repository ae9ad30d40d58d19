import type { Request } from "../engine/finding.ts";
import { isObject } from "../kube/json.ts";
import { withoutNulls } from "../kube/nulls.ts";
import { isKnown } from "../kube/objects.ts";
import { shapeProblem } from "../kube/shape.ts";
import type { KubeObject } from "../kube/types.ts";
import type { Review } from "./review.ts";

/** An object that the API server would not have sent. Its message holds none of the object's values. */
export class MalformedObject extends Error {}

function checked(raw: unknown, { kind, namespace }: Review, field: string): KubeObject {
  if (!isObject(raw) || !isObject(raw.metadata)) throw new MalformedObject(`request.${field} is no Kubernetes object`);
  if ((raw.kind ?? kind) !== kind)
    throw new MalformedObject(`request.${field} is not of the kind that request.kind names`);
  const placed = raw.metadata.namespace || kind === "Namespace" ? raw.metadata : { ...raw.metadata, namespace };
  const object = withoutNulls<KubeObject>(
    placed === raw.metadata && raw.kind === kind ? raw : { ...raw, kind, metadata: placed },
  );
  const problem = shapeProblem(object);
  if (problem) throw new MalformedObject(problem.message);
  return object;
}

/** What the engine should judge, or nothing for an operation or a kind that softlanding ignores. */
export function requestOf(review: Review): Request | undefined {
  const { operation, kind, group, user } = review;
  if (operation === "DELETE" || operation === "CONNECT" || review.subResource !== "") return undefined;
  if (operation !== "CREATE" && operation !== "UPDATE")
    throw new MalformedObject("request.operation is not one that Kubernetes has");
  if (kind === "") throw new MalformedObject("request.kind is missing");
  const apiVersion = group === undefined ? (review.object as KubeObject | null)?.apiVersion : `${group}/`;
  if (!isKnown({ kind, apiVersion }) || (kind === "Pod" && operation === "UPDATE")) return undefined;
  const object = checked(review.object, review, "object");
  return {
    operation,
    object,
    old: operation === "UPDATE" ? checked(review.oldObject, review, "oldObject") : undefined,
    user,
  };
}
