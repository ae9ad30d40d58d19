import type { Setting } from "../kube/command.ts";
import { hints, settingsOf } from "../kube/command.ts";
import { programName } from "../kube/shell.ts";
import type { Container } from "../kube/types.ts";
import { parseDuration } from "../text/duration.ts";

// What a manifest shows of the server that it runs, and of how long that may take to shut down.

const DAY = 86_400;

const plainSeconds = (value: string) => (/^\d{1,6}(?:\.\d+)?$/.test(value) ? Number(value) : undefined);

/** Spring Boot reads `30s`, `PT30S`, and a bare number as milliseconds. */
function springDuration(value: string): number | undefined {
  return /^\d+$/.test(value) ? Number(value) / 1000 : parseDuration(value.replace(/^PT/i, ""));
}

/** .NET's TimeSpan, as in 00:00:45. */
function timeSpan(value: string): number | undefined {
  const [, hours, minutes, seconds] = /^(\d\d?):(\d\d?):(\d\d?)$/.exec(value) ?? [];
  return seconds === undefined ? undefined : Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
}

interface Statement {
  /** The setting's name, without dashes. */
  name: RegExp;
  read(value: string): number | undefined;
  /** A word of the command, an env var or the image that shows the setting to be this program's. */
  program?: RegExp;
}

const SHUTDOWN_TIMEOUT = "(?:server|http|worker)?(?:graceful)?shutdown(?:timeout|grace(?:period|time(?:out)?)?)";

const STATEMENTS: Record<string, Statement[]> = {
  Spring: [{ name: /^springlifecycletimeoutpershutdownphase$/, read: springDuration }],
  gunicorn: [{ name: /^gracefultimeout$/, read: plainSeconds, program: /gunicorn/i }],
  uvicorn: [{ name: /^(?:uvicorn)?timeoutgracefulshutdown$/, read: plainSeconds }],
  Sidekiq: [{ name: /^(?:t|timeout)$/, read: plainSeconds, program: /(?:^|[\s/])sidekiq(?:swarm)?(?:\s|$)/ }],
  ".NET": [
    { name: /^(?:dotnet|aspnetcore)?shutdowntimeoutseconds$/, read: plainSeconds },
    { name: /^(?:dotnet)?hostoptionsshutdowntimeout$/, read: timeSpan },
  ],
  vLLM: [{ name: /^shutdowntimeout$/, read: plainSeconds, program: /vllm/i }],
  // Of any other program, a bare number may as well be milliseconds.
  "shutdown timeout": [
    {
      name: new RegExp(`^${SHUTDOWN_TIMEOUT}$`),
      read: (value) => (/\d$/.test(value) ? undefined : parseDuration(value)),
    },
    { name: new RegExp(`^${SHUTDOWN_TIMEOUT}(?:seconds|secs?|s)$`), read: plainSeconds },
  ],
};

/** Spring also takes its properties as one JSON value, nested or dotted. */
function springJson({ env }: Container): Setting[] {
  const json = env?.find(({ name }) => name === "SPRING_APPLICATION_JSON")?.value ?? "";
  const value = /timeout-?per-?shutdown-?phase"\s*:\s*"?([\w.]+)/i.exec(json)?.[1];
  return value === undefined ? [] : [{ name: "spring-lifecycle-timeout-per-shutdown-phase", value }];
}

export function statedShutdown(container: Container): { seconds: number; by: string } | undefined {
  if (!hints(container, /shutdown|graceful|sidekiq/i)) return undefined;
  const settings = [...springJson(container), ...settingsOf(container)];
  for (const [by, statements] of Object.entries(STATEMENTS)) {
    for (const { name, read, program } of statements) {
      if (program && !hints(container, program) && !program.test(container.image ?? "")) continue;
      const seconds = read(settings.findLast((each) => name.test(each.name.replaceAll("-", "")))?.value.trim() ?? "");
      if (seconds && seconds <= DAY) return { seconds: Math.ceil(seconds), by };
    }
  }
  return undefined;
}

const word = (words: string) => new RegExp(`(?:^|[^a-z])(?:${words})(?:[^a-z]|$)`, "i");

const APP_SERVER = word("php|fpm|uwsgi|[gu]?unicorn|uvicorn|hypercorn|daphne|puma|passenger|tomcat|f(?:ast)?cgi");
const REVERSE_PROXY = word("nginx|openresty|httpd|apache2?|caddy|haproxy|envoy|varnish|traefik");
const BACKEND_WORD = word("app|api|backend|web");
const PROXY_WORD = word("proxy");

function shows({ name, image = "", command, args }: Container, pattern: RegExp): boolean {
  const program = command?.[0] ?? args?.[0] ?? "";
  return [name, image, program].some((text) => pattern.test(programName(text ?? "")));
}

/** Whether a container runs a server that usually stands behind another, or one of the `fronts` is a reverse proxy. */
export function isKnownBackend(container: Container, fronts: readonly Container[]): boolean {
  return shows(container, APP_SERVER) || fronts.some((front) => shows(front, REVERSE_PROXY));
}

/** The same, by ordinary words in their names. */
export function isNamedAsBackend(container: Container, fronts: readonly Container[]): boolean {
  return shows(container, BACKEND_WORD) || fronts.some((front) => shows(front, PROXY_WORD));
}
