import { KEY, PREFIX } from "../../kube/names.ts";
import { quote } from "../../text/printable.ts";
import { list } from "../../text/prose.ts";
import { didYouMean } from "../../text/suggest.ts";
import type { Layer } from "./layers.ts";

type Place = Layer["on"];
const ANYWHERE: Place[] = ["Namespace", "workload", "Pod", "Service", "other"];
const DOWN_TO_POD: Place[] = ["Namespace", "workload", "Pod"];
const ON_PODS: Place[] = ["workload", "Pod"];

const PLACES = {
  labels: new Map<string, Place[]>([
    [KEY.enabled, ["Namespace"]],
    [KEY.mode, ["Namespace"]],
    [KEY.profile, DOWN_TO_POD],
  ]),
  annotations: new Map<string, Place[]>([
    [KEY.profile, DOWN_TO_POD],
    [KEY.except, ANYWHERE],
    [KEY.exceptReason, ANYWHERE],
    [KEY.exceptUntil, ANYWHERE],
    [KEY.drain, DOWN_TO_POD],
    [KEY.drainHook, DOWN_TO_POD],
    [KEY.envoyAdminPort, ON_PODS],
    [KEY.readiness, ON_PODS],
    [KEY.liveness, ON_PODS],
    [KEY.applied, ON_PODS],
  ]),
};
const MOST_REPORTED = 10;

/** The softlanding.dev/ values that are valid on this kind of object. Calls `ignored` for each other one. */
export function keysOn(layer: Layer, ignored: (message: string) => void): Map<string, string> | undefined {
  let values: Map<string, string> | undefined;
  let reported = 0;
  for (const section of ["labels", "annotations"] as const) {
    const entries = layer.metadata?.[section];
    for (const key in entries) {
      // Wider than the prefix, to catch softlanding.io/ and the like.
      if (!key.startsWith("softlanding.") || key === KEY.applied) continue;
      const places = PLACES[section].get(key);
      if (places?.includes(layer.on)) {
        values ??= new Map();
        values.set(key, entries[key] ?? "");
        continue;
      }
      if (++reported > MOST_REPORTED) continue;
      const [noun, other] = section === "labels" ? ["label", "an annotation"] : ["annotation", "a label"];
      const start = `The ${noun} ${quote(key)} on ${layer.where} is ignored:`;
      const known = [...PLACES[section].keys()].map((each) => each.slice(PREFIX.length));
      if (places) ignored(`${start} it belongs on a ${list(places, "or")}.`);
      else if (PLACES.labels.has(key) || PLACES.annotations.has(key)) ignored(`${start} it has to be ${other}.`);
      else
        ignored(
          `${start} there is no such key.${didYouMean(key.slice(key.indexOf("/") + 1), known).replace("mean ", `mean ${PREFIX}`)}`,
        );
    }
  }
  return values;
}
