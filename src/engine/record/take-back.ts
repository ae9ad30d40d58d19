import type { Draft } from "./draft.ts";
import type { Entry, TakeBackOptions } from "./edit-kind.ts";
import { isOutsideTemplate, kindOf } from "./edit-kinds.ts";

export interface TakenBack {
  /** Entries that stay in force, and in the record. */
  kept: Entry[];
  /** Entries that were found as we wrote them, and removed. */
  removed: Entry[];
  /** True if our handler was removed from a hook or probe that the author has since overwritten. */
  partly: boolean;
}

/** Whether an edit stays in a Pod because an injector has acted on it. One that is harmful or unwanted never does. */
function isSettled(draft: Draft, entry: Entry, { wanted, harmful }: TakeBackOptions): boolean {
  if (draft.deployment || harmful?.includes(entry) || !(wanted?.(entry) ?? true)) return false;
  return kindOf(entry).isSettled?.(draft, entry) ?? false;
}

/** Undoes each recorded edit that nobody has modified since, which leaves the Pod as its author wrote it. */
export function takeBack(draft: Draft, entries: readonly Entry[], options: TakeBackOptions = {}): TakenBack {
  const result: TakenBack = { kept: [], removed: [], partly: false };
  for (const entry of entries.toReversed()) {
    if ((isOutsideTemplate(entry) && !draft.deployment) || isSettled(draft, entry, options)) {
      result.kept.unshift(entry);
      continue;
    }
    const outcome = kindOf(entry).undo(draft, entry, options);
    if (outcome === "removed") result.removed.unshift(entry);
    else if (outcome === "rewritten") result.kept.unshift(entry);
    result.partly ||= outcome === "partly";
  }
  return result;
}
