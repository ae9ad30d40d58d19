import { PREFIX } from "../kube/names.ts";

export const RULE = "replace-first";
export const EVICTION_WEBHOOK = "evict.softlanding.dev";

/** doctor puts this annotation on a dry run, and the webhook then says in a warning that it was reached. */
export const DOCTOR_PROBE = `${PREFIX}doctor`;
