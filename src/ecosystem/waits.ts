import { commandsOf, programName } from "../kube/shell.ts";
import type { Container, Handler } from "../kube/types.ts";
import { isQuitPath, soundsLikeStop, stopperIn } from "./stop-commands.ts";

// How long a preStop hook keeps its app serving.

const DAY = 86_400;
const UNIT_SECONDS: Record<string, number> = { "": 1, s: 1, m: 60, h: 3600 };

function sleepSeconds(argument: string | undefined): number | undefined {
  const match = /^(\d{1,9}(?:\.\d{1,9})?)([smh]?)$/.exec(argument ?? "");
  return match ? Number(match[1]) * (UNIT_SECONDS[match[2] ?? ""] ?? 1) : undefined;
}

/** Commands that are known to return at once. */
const INSTANT = /^(?:echo|printf|touch|rm|mkdir|cd|set|export|true|test|\[\[?|:|cat|date|logger|pidof|pgrep)$/;

export interface HookReading {
  /** The whole seconds that the app goes on serving, where that can be read. */
  wait?: number;
  /** The program with which the hook stops the server, without its arguments. Sleeps after it are no wait. */
  stop?: string;
}

/** Windows' ways to sleep. On Linux they fail at once: `timeout 90` wants a command to run. */
function isWindowsSleep([program, ...rest]: readonly string[]): boolean {
  if (/^start-sleep$/i.test(program ?? "")) return true;
  return (
    /^timeout(?:\.exe)?$/i.test(programName(program)) &&
    rest.every((word) => /^(?:\d+[smh]?|[/-]t|\/nobreak)$/i.test(word))
  );
}

/** Whether a hook tries to sleep as Windows does. */
export function sleepsAsOnWindows(hook: Handler | undefined): boolean {
  return commandsOf(hook?.exec?.command ?? []).some(({ words }) => words.length > 0 && isWindowsSleep(words));
}

/** For a `sidecar`, any command that contains a word such as "shutdown" counts as stopping it. */
export function readHook(hook: Handler | undefined, sidecar = false): HookReading {
  if (isQuitPath(hook?.httpGet?.path)) return { wait: 0, stop: "a request for /quitquitquit" };
  let seconds = hook?.sleep?.seconds ?? undefined;
  let stop: string | undefined;
  let opaque = false;
  for (const { words, looping, background } of hook?.exec?.command ? commandsOf(hook.exec.command) : []) {
    stop = stopperIn(words) ?? (sidecar && soundsLikeStop(words) ? "a command" : undefined);
    if (stop) {
      if (!opaque) seconds ??= 0;
      break;
    }
    const at = words.findIndex(
      (word, i) => programName(word) === "sleep" && (i === 0 || /^(?:exec|busybox|env)$/.test(programName(words[0]))),
    );
    // A sleep inside a loop is a polling interval.
    const slept = at < 0 || looping || background ? undefined : sleepSeconds(words[at + 1]);
    if (slept !== undefined) seconds = (seconds ?? 0) + slept;
    else opaque ||= looping || !(background || INSTANT.test(programName(words[0])));
  }
  return { wait: seconds === undefined || seconds > DAY ? undefined : Math.ceil(seconds), stop };
}

/** A native sleep, `sleep N`, or the sleeps of `sh -c "…"` up to where it stops the server. */
export function readableWait(hook: Handler | undefined): number | undefined {
  return hook && readHook(hook).wait;
}

export function waitOf(container: Container): number | undefined {
  return readableWait(container.lifecycle?.preStop);
}

/** Containers stop side by side, so a Pod waits for the longest of them. */
export function longestWait(containers: readonly Container[]): number {
  let longest = 0;
  for (const container of containers) longest = Math.max(longest, waitOf(container) ?? 0);
  return longest;
}
