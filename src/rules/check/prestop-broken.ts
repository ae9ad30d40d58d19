import { ISTIO_PROXY } from "../../ecosystem/istio.ts";
import { longestWait, readHook, sleepsAsOnWindows } from "../../ecosystem/waits.ts";
import { runningContainers } from "../../kube/containers.ts";
import { describe } from "../../kube/objects.ts";
import { mayRunOnWindows } from "../../kube/platform.ts";
import { portsMentioned } from "../../kube/ports.ts";
import { resolvePort } from "../../kube/probes.ts";
import { isShell, programName, shellScript } from "../../kube/shell.ts";
import type { Container, PodSpec } from "../../kube/types.ts";
import type { CheckRule, RuleFinding, Subject } from "../rule.ts";
import { POD_KINDS, pathIn, podSpecOf } from "./shared/subjects.ts";

/** True if the script waits for listening sockets to close. The container's own stay open until the hook returns. */
function waitsForItself(script: string, container: Container, others: Container[]): boolean {
  if (!/\b(?:while|until)\b/.test(script) || !/\b(?:netstat|ss)(?: +-[a-z]{1,12}){0,6}? +-[a-z]{0,8}l/.test(script))
    return false;
  if (/\b(?:p?kill|killall|quit|stop)\b/.test(script)) return false;
  if (container.name === ISTIO_PROXY) return !(script.includes("envoy") && script.includes("pilot"));
  const mentioned = portsMentioned(script);
  const watches = (each: Container) => each.ports?.some(({ containerPort }) => mentioned.includes(containerPort));
  return others.length === 0 || Boolean(watches(container)) || !(others.some(watches) || script.includes("grep -v"));
}

function faultOf(container: Container, spec: PodSpec): [reason: string, fault: string] | undefined {
  const hook = container.lifecycle?.preStop;
  const others = runningContainers(spec).filter((other) => other !== container);
  if (hook?.tcpSocket) return ["tcp", "uses tcpSocket, which the kubelet does not run. Use sleep, exec or httpGet"];
  if (hook?.httpGet && resolvePort(container, hook.httpGet.port) === undefined) {
    return [
      "unknown-port",
      `calls a port named ${hook.httpGet.port}, which the container does not declare. Use the port's number`,
    ];
  }
  const command = hook?.exec?.command ?? [];
  const [program = "", argument = ""] = command;
  const script = shellScript(command);
  if (/\s/.test(program.trim()))
    return ["one-word", 'has a program and its arguments in one string. Split them, as in ["sleep", "20"]'];
  if (isShell(program) && script === undefined && /^sleep$|\s/.test(argument)) {
    return [
      "missing-c",
      'gives the shell a command without -c, so it is taken for a file name. Write ["/bin/sh", "-c", "sleep 20"]',
    ];
  }
  if (script !== undefined && /^\S+$/.test(script.trim()) && programName(script.trim()) === "sleep") {
    return [
      "split-script",
      'runs sleep with no argument, since -c takes one string. Write ["/bin/sh", "-c", "sleep 20"]',
    ];
  }
  if (programName(program) === "sleep" && command.some((word) => word === "&&" || word.endsWith(";"))) {
    return ["no-shell", 'uses shell syntax without a shell. Write ["/bin/sh", "-c", "sleep 20 && ..."]'];
  }
  if (sleepsAsOnWindows(hook) && !mayRunOnWindows(spec))
    return [
      "not-a-sleep",
      "sleeps with a Windows command, which fails at once on Linux. Use preStop.sleep, or the sleep command",
    ];
  if (script !== undefined && waitsForItself(script, container, others)) {
    return [
      "endless-loop",
      "waits for listening sockets to close, but its own stay open until the hook ends. Wait for established connections: softlanding.dev/drain-hook=connections",
    ];
  }
  return undefined;
}

/** Kubernetes holds back a native sidecar's SIGTERM until the app has exited, but runs its hook with the app's. */
function quitsBeforeApp(subject: Subject, container: Container): RuleFinding | undefined {
  const { wait, stop } = readHook(container.lifecycle?.preStop, true);
  if (stop === undefined || wait === undefined) return undefined;
  const sleep = longestWait(subject.patchedPod().spec.containers);
  if (wait >= sleep) return undefined;
  const message = `stops that native sidecar after ${wait} s, while the app sleeps and serves for ${sleep} s: both hooks start together. Remove this hook, since Kubernetes stops a native sidecar once the app has exited`;
  return { reason: "sidecar-stops-first", message };
}

/** A hook that stops the server while requests still arrive. That is right where a sleep would not help. */
function stopsTooSoon(subject: Subject, container: Container): RuleFinding | undefined {
  const { object } = subject;
  const { parts, ports, requests, sleep } = subject.model();
  const part = parts.find((each) => each.container === container);
  if (part?.native) return quitsBeforeApp(subject, container);
  const { wait, stop } = readHook(container.lifecycle?.preStop);
  if (stop === undefined || wait !== 0 || part?.role === "side") return undefined;
  if (sleep.answer !== "helps") return undefined;
  if (requests.answer !== "yes" && !ports.some((each) => each.container === container && each.use === "serving"))
    return undefined;
  // A StatefulSet's hook often takes it out of its cluster, whose clients then move by themselves.
  const atMost = object.kind === "StatefulSet" ? "audit" : undefined;
  const message = `stops the server with ${stop} before any sleep, while requests still arrive. Sleep first, as in ["/bin/sh", "-c", "sleep 15; ..."], and raise terminationGracePeriodSeconds by as much`;
  return { reason: "stops-first", message, atMost };
}

export const prestopBroken: CheckRule<"prestop-broken"> = {
  id: "prestop-broken",
  summary: "A preStop hook can run and end, and sleeps before it stops the server",
  mode: "warn",
  kinds: POD_KINDS,
  check(subject) {
    const { object } = subject;
    const spec = podSpecOf(object);
    return runningContainers(spec).flatMap((container) => {
      if (!container.lifecycle?.preStop) return [];
      const [reason, message = ""] = faultOf(container, spec) ?? [];
      const fault = reason ? { reason, message } : stopsTooSoon(subject, container);
      if (!fault) return [];
      const whose = `The preStop hook of container ${container.name} in ${describe(object)}`;
      return [
        { ...fault, message: `${whose} ${fault.message}.`, at: pathIn(object, container, "lifecycle", "preStop") },
      ];
    });
  },
};
