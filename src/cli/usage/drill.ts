import type { Command } from "commander";
import { choice, seconds, wholeNumber } from "../flags.ts";
import { command, type Finish, withCluster } from "./shared.ts";

export function addDrill(program: Command, finish: Finish): void {
  const drill = command(
    program,
    "drill",
    "restart a Deployment under load, or evict its Pods, and report each lost request",
    "softlanding drill deployment/web -n shop --path /api/ping",
    "softlanding drill deployment/web -n shop --evict",
    "softlanding drill deployment/web --url https://shop.example/ --keep-alive --html drill.html",
  );
  withCluster(drill)
    .argument("<deployment>", "the Deployment to test, as deployment/NAME")
    .option("-n, --namespace <name>", "Namespace of the Deployment (default: the context's Namespace)")
    .option("--evict", "evict all Pods at once, like a node drain, instead of restarting the Deployment")
    .option("--url <url>", "send requests to this URL from this machine, instead of to the Service from a Pod")
    .option("--service <name>", "Service to send requests to, if several select the Deployment's Pods")
    .option("--port <port>", "Service port to send requests to, by name or number")
    .option(
      "--image <image>",
      "image for the load Pod; must contain Node (default: the webhook's image, or node:24-alpine)",
    )
    .option("--rate <count>", "requests per second", wholeNumber(1, 1000), 50)
    .option("--method <method>", "HTTP method", "GET")
    .option("--path <path>", "request path and query string (default: /)")
    .option(
      "-H, --header <header>",
      'request header, as "Name: value"; can be repeated',
      (header, all: string[] = []) => [...all, header],
    )
    .option("--body <text>", "request body")
    .option("--keep-alive", "reuse connections, as a proxy does")
    .option("--insecure", "skip verification of the target's TLS certificate")
    .option("--timeout <time>", "count a request as lost after this time", seconds(0.1, 300), 10)
    .option("--max-duration <time>", "stop waiting for the rollout after this time", seconds(5, 3600), 600)
    .addOption(choice("-o, --output <format>", "output format", ["text", "json"]).default("text"))
    .option("--html <file>", "also write a self-contained HTML report with a chart")
    .option("-y, --yes", "skip the confirmation prompt")
    .action(async (target, options) => finish(await (await import("../drill.ts")).drill(target, options)));
}
