import type { ReplaceFirstOutlook } from "../../rule.ts";

/** The verb and its object. Files don't show whether the component is installed. */
export function installReplaceFirst({ installed }: ReplaceFirstOutlook): string {
  return `${installed === undefined ? "use" : "install"} the replace-first component, which starts a replacement before an eviction`;
}
