import { readableWait } from "../ecosystem/waits.ts";
import type { PodTemplate } from "../kube/types.ts";
import { recordOf } from "./record/record.ts";

/** The seconds of the preStop sleep that prestop-drain gave a Pod's app, by its record. Nothing if it gave none. */
export function addedSleep(pod: PodTemplate): number | undefined {
  const sleeps = (recordOf(pod)?.edits ?? []).flatMap((edit) =>
    edit.rule === "prestop-drain" && edit.set === "preStop" ? (readableWait(edit.to) ?? []) : [],
  );
  return sleeps.length > 0 ? Math.max(...sleeps) : undefined;
}
