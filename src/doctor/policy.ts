import { storedPolicy } from "../client/installed-policy.ts";
import { parsePolicy } from "../policy/parse.ts";
import { messageOf, UserError } from "../text/errors.ts";
import { fail, type Install, ok, type Result, skipped } from "./result.ts";

const CONSEQUENCE = "Running replicas keep their last valid policy, but no new one can start.";

/** Running replicas hide a bad policy from every other check, until a node drain or an upgrade replaces them. */
export async function checkPolicy({ api }: Install): Promise<Result> {
  const stored = await storedPolicy(api);
  if ("missing" in stored) {
    if (stored.missing === "forbidden") return skipped(`The policy is not checked, since ${stored.why}.`);
    if (!stored.isMounted) return ok(`The webhook mounts no policy, and ${stored.why}.`);
    return fail(`The webhook mounts its policy, but ${stored.why}. ${CONSEQUENCE}`, "Apply the install again.");
  }
  try {
    parsePolicy(stored.text, stored.where);
    return ok(`The policy in ${stored.where} is valid.`);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return fail(
      `${messageOf(error).replaceAll("\n", " ")} ${CONSEQUENCE}`,
      "Correct the policy in your Helm values or kustomization, and apply the install again.",
    );
  }
}
