import type { Setting } from "../kube/command.ts";
import { commandWords, hints, settingsOf } from "../kube/command.ts";
import { portsMentioned } from "../kube/ports.ts";
import type { Container } from "../kube/types.ts";

// Signs in a manifest of whether, where and when a container listens.

const HOST = String.raw`(?:127(?:\.\d{1,3}){3}|localhost|\[::1\])`;
const ANY_LOOPBACK = /127\.\d|localhost|::1/i;
const LOOPBACK_ALONE = new RegExp(`^(?:${HOST}|::1)$`, "i");
const LOOPBACK_ADDRESS = new RegExp(String.raw`^(\w+://)?${HOST}:(\d+|\$\S+)/?$`, "i");
const OPEN_ADDRESS = /^(?:\w+:\/\/)?(?:0\.0\.0\.0|\[::\]|\*|\+|\$\(\w+\))?:(\d+)\/?$/;

const BINDS = /bind|listen|^[bhlas]$/;
const PLACE = /(?:^|-)(?:host|hostname|addr|address|ip|interface)$/;
const URLS = /(?:^|-)urls$|^kestrel-.*url$/;
/** Names of settings for another listener, for what the app tells others, and for what it calls. */
const ELSEWHERE =
  /metric|prom|admin|debug|pprof|jmx|rmi|health|management|advertis|public|external|upstream|backend|target|remote|proxy|agent|statsd|otel|jaeger|zipkin|smtp|mail|cache|redis|mongo|sql|postgres|database|rabbit|amqp|kafka|broker|elastic|vault|consul|dapr|(?:^|-)(?:db|pg)(?:-|$)|^pghost$/;

/** Whether a container listens on this port at loopback alone, where no probe can reach it. */
export function bindsLoopback(container: Container, port: number): boolean {
  if (!hints(container, ANY_LOOPBACK)) return false;
  const settings = settingsOf(container);
  const portBeside = (name: string) =>
    settings.find(
      (each) =>
        each.name === name.replace(PLACE, (end) => (end[0] === "-" ? "-port" : "port")) && /^\d+$/.test(each.value),
    )?.value;
  let loopback = false;
  for (const { name, value } of settings) {
    const binds = BINDS.test(name);
    for (const part of value.split(/[,;]/).map((each) => each.trim().replace(/^bind=/, ""))) {
      if (Number(OPEN_ADDRESS.exec(part)?.[1]) === port) return false;
      const [, scheme, digits] = LOOPBACK_ADDRESS.exec(part) ?? [];
      if (digits === undefined) {
        if (!LOOPBACK_ALONE.test(part) || !(binds || PLACE.test(name) || /bind=/.test(value))) continue;
        const beside = PLACE.test(name) ? portBeside(name) : undefined;
        // A plain PORT beside a plain HOST may be for another port, but the host is still that of the whole app.
        loopback ||= beside === undefined || !name.includes("-") ? !ELSEWHERE.test(name) : Number(beside) === port;
      } else if (digits.startsWith("$")) loopback ||= (binds || !scheme) && !ELSEWHERE.test(name);
      else if (Number(digits) === port)
        loopback ||= !scheme || binds || URLS.test(name) || (PLACE.test(name) && !ELSEWHERE.test(name));
    }
  }
  return loopback;
}

/** Whether a command, argument or env var has the address that stands for every interface. */
export function bindsEverywhere(container: Container): boolean {
  return hints(container, /(?<![\d.])0\.0\.0\.0|\[::\]/);
}

const ELECTION = /leader-?elect|elect-?leader|(?:^|-)election(?:-|$)|leader-(?:lock|lease)/;

/** Whether a container uses leader election, so that it may listen only once the old Pod has given up the lease. */
export function electsLeader(container: Container): boolean {
  if (!hints(container, /leader|election/i)) return false;
  const settings = settingsOf(container).filter(({ name }) => ELECTION.test(name));
  const isOff = ({ name, value }: Setting) =>
    /^(?:false|0|no|off|disabled)$/i.test(value) !== /(?:^|-)(?:disabled?|no)(?:-|$)/.test(name);
  const isSwitch = ({ name }: Setting) => /(?:elect|election|leader|abled?)$/.test(name);
  const last = settings.findLast(isSwitch);
  return last ? !isOff(last) : settings.length > 0;
}

/** Whether the manifest runs something other than the image's own program. Flags alone only tune that. */
export function hasOwnCommand({ command, args }: Container): boolean {
  const [first] = args ?? [];
  if (command?.length || (first !== undefined && !first.startsWith("-"))) return true;
  return Boolean(args?.some((word) => /(?:^|^--|=)(?:worker|consumer|scheduler|cron)$/i.test(word)));
}

/** Whether the command line names this port. An env var alone does not count, since workers inherit the web app's. */
export function commandMentions(container: Container, port: number): boolean {
  return portsMentioned(commandWords(container).join(" ")).includes(port);
}

const LISTENER = /(?:^|-)(?:port|listen|bind|addr|address|http|https|socket|urls)(?:-|$)|^[bplh]$/;
const ADDRESS = /^(?:\w+:\/\/)?(?:0\.0\.0\.0|\[::\]|\*|\+)?:\d+\/?$|^(?:tcp|udp)[46]?-listen:/i;
const SOCKET = /^unix:|\.sock$/;

/** Whether a command, argument or env var says where the container listens, as `--port 80` and `PORT=80` do. */
export function namesListener(container: Container): boolean {
  const settings = settingsOf(container);
  return settings.some(({ name, value }, index) => {
    if (ELSEWHERE.test(name)) return false;
    if (ADDRESS.test(value)) return true;
    if (name !== "") return LISTENER.test(name) && (SOCKET.test(value) || /^\$|^\d+$|(?:^|[\d\]]):\d+$/.test(value));
    // A bare number, as in `python -m http.server 8000`.
    return (
      /^(?:80|443|[1-9]\d{3,4})$/.test(value) && !/(?:^|\/)(?:sleep|timeout)$/.test(settings[index - 1]?.value ?? "")
    );
  });
}

const HOST_SETTING = /host|addr|dns|service|peer|seed|discovery|join|url|uri|cluster|endpoint|domain|member/;

/** Whether a command, argument or env var has this name as a host name, or as the start of one. */
export function namesHost(container: Container, host: string): boolean {
  if (!/^[a-z0-9-]+$/.test(host) || !hints(container, new RegExp(host))) return false;
  const alone = new RegExp(`(?:^|[,/@.])${host}(?:$|[,:/.])`);
  const qualified = new RegExp(`(?:^|[,/@.])${host}(?::\\d|\\.[^,/]*\\bsvc\\b)`);
  return settingsOf(container).some(({ name, value }) => (HOST_SETTING.test(name) ? alone : qualified).test(value));
}
