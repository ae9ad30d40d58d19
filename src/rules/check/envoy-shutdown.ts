import { CONTOUR_PORT, contourManager } from "../../ecosystem/contour.ts";
import { commandLine, flagValue, imageName } from "../../kube/containers.ts";
import { graceOf } from "../../kube/hooks.ts";
import { describe } from "../../kube/objects.ts";
import { resolvePort } from "../../kube/probes.ts";
import { parseDuration } from "../../text/duration.ts";
import type { CheckRule, RuleFinding } from "../rule.ts";
import { POD_KINDS, pathIn, podSpecOf } from "./shared/subjects.ts";

export const envoyShutdown: CheckRule<"envoy-shutdown"> = {
  id: "envoy-shutdown",
  summary: "Contour's shutdown manager is wired to Envoy",
  mode: "warn",
  kinds: POD_KINDS,
  check({ object }) {
    const spec = podSpecOf(object);
    const manager = contourManager(spec);
    if (!manager) return [];
    const found: RuleFinding[] = [];
    const report = (reason: string, container: typeof manager, fault: string) =>
      found.push({
        reason,
        message: `In ${describe(object)}, ${fault}.`,
        at: pathIn(object, container, "lifecycle", "preStop"),
      });

    const trigger = manager.lifecycle?.preStop?.exec?.command?.flatMap((word) => word.split(/\s+/)) ?? [];
    if (!trigger.includes("shutdown")) {
      report(
        "no-trigger",
        manager,
        `nothing starts Envoy's drain. Give ${manager.name} a preStop exec of ["/bin/contour", "envoy", "shutdown"]`,
      );
    }

    const port = Number(flagValue(commandLine(manager), "--serve-port") ?? CONTOUR_PORT);
    const envoy = spec.containers.find(
      (each) => each !== manager && (each.name === "envoy" || imageName(each).startsWith("envoy")),
    );
    const call = envoy?.lifecycle?.preStop?.httpGet;
    const wanted = `a preStop httpGet of /shutdown on port ${port}`;
    if (envoy && !call)
      report("no-hook", envoy, `Envoy stops without waiting for its drain. Give ${envoy.name} ${wanted}`);
    // Istio rewrites hooks as it does probes.
    else if (envoy && call && !call.path?.startsWith("/app-lifecycle/")) {
      if (resolvePort(envoy, call.port) !== port || call.path !== "/shutdown") {
        report("wrong-hook", envoy, `Envoy's preStop does not call the shutdown manager. Give it ${wanted}`);
      }
    }

    const delay = parseDuration(flagValue(trigger, "--check-delay") ?? "") ?? 0;
    if (graceOf(spec) < delay) {
      report(
        "short-grace",
        manager,
        `the grace period of ${graceOf(spec)} s ends before the check-delay of ${delay} s. Set terminationGracePeriodSeconds: ${Math.max(300, Math.ceil(delay) + 30)}`,
      );
    }
    return found;
  },
};
