// The contract of one row of edit-kinds.ts.

import type { JsonObject } from "../../kube/json.ts";
import type { ProbeField } from "../../kube/probes.ts";
import type { WorkloadSpec } from "../../kube/types.ts";
import type { RuleId } from "../../policy/policy.ts";
import type { Edit, ProbeEdit } from "../../rules/rule.ts";
import type { Draft } from "./draft.ts";

export type Entry = Edit & { rule: RuleId };

export interface TakeBackOptions {
  /** Set where an author may have written over our probes. Elsewhere a probe that differs was rewritten by a webhook. */
  merged?: {
    /** Whether this write changes the probe. */
    changes(container: string, probe: ProbeField): boolean;
    /** Whether the author's manifest spells out a probe's field. */
    declares(container: string, probe: ProbeField, field: string): boolean;
  };
  /** True if an entry's rule is still on and has no exception. The default is true. */
  wanted?(entry: Entry): boolean;
  /** Entries that have to go, even where Istio has rewritten them. */
  harmful?: readonly Entry[];
}

export type Outcome = "removed" | "partly" | "gone" | "rewritten";

export function isProbeEdit(entry: Entry): entry is Entry & ProbeEdit {
  return entry.set.endsWith("Probe");
}

/** What `clashes` needs to decide whether a removed edit can be applied again. */
export interface ClashContext {
  draft: Draft;
  grace: number;
  removed: readonly Entry[];
}

export interface EditKind<E extends Edit> {
  apply(draft: Draft, edit: E): void;
  /** Removes the edit, where it is still as softlanding wrote it. */
  undo(draft: Draft, entry: E & Entry, options: TakeBackOptions): Outcome;
  /** Whether some rule could have written this entry of a record. */
  isPlausible(entry: JsonObject): boolean;
  /** True if an injector has already acted on the edit in this Pod, so that the edit has to stay. */
  isSettled?(draft: Draft, edit: E): boolean;
  /** True if the author has since written something that conflicts with the edit. */
  clashes?(edit: E, context: ClashContext): boolean;
  /** Only for a field of the Deployment outside its template: whether `kubectl replace` put its default back. */
  wasReset?(spec: WorkloadSpec, stored: WorkloadSpec): boolean;
  /** Whether it keeps a container running after its Pod is deleted. */
  delaysStop?: true;
  /** Whether it comes from a rule's `finish`, after every rule's `patch`. */
  late?: true;
}
