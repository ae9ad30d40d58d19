import { programName } from "./shell.ts";
import type { Container, PodSpec } from "./types.ts";

/** An image's name and its tag or digest. */
export function splitImage(image: string): { repository: string; tag?: string; digest?: string } {
  const [tagged = "", digest] = image.split("@");
  const colon = tagged.lastIndexOf(":");
  return colon > tagged.lastIndexOf("/")
    ? { repository: tagged.slice(0, colon), tag: tagged.slice(colon + 1), digest }
    : { repository: tagged, digest };
}

export function imageName(container: Container): string {
  return programName(splitImage(container.image ?? "").repository);
}

export function runsImage({ image }: Container, names: readonly string[]): boolean {
  if (!image) return false;
  return names.some((name) => image.includes(name) && `/${splitImage(image).repository}`.endsWith(`/${name}`));
}

export function nativeSidecars(spec: PodSpec): Container[] {
  return spec.initContainers?.filter((container) => container.restartPolicy === "Always") ?? [];
}

/** Every container that runs for as long as the Pod does. */
export function runningContainers(spec: PodSpec): Container[] {
  return spec.initContainers ? [...spec.containers, ...nativeSidecars(spec)] : spec.containers;
}

/** Also the init containers that end before the app starts. */
export function everyContainer(spec: PodSpec): Container[] {
  return [...spec.containers, ...(spec.initContainers ?? [])];
}

export function containerPath(spec: PodSpec, container: Container): (string | number)[] {
  const index = spec.containers.indexOf(container);
  return index >= 0
    ? ["spec", "containers", index]
    : ["spec", "initContainers", spec.initContainers?.indexOf(container) ?? 0];
}

export function commandLine(container: Container): string[] {
  return [...(container.command ?? []), ...(container.args ?? [])];
}

/** The value of `--name=value` or `--name value`, in any case. */
export function flagValue(words: readonly string[], name: string): string | undefined {
  for (const [index, word] of words.entries()) {
    if (word.toLowerCase() === name) return words[index + 1];
    if (word.toLowerCase().startsWith(`${name}=`)) return word.slice(name.length + 1);
  }
  return undefined;
}

/** Whether a Pod holds a port of its node, so that a second one can't run beside it there. */
export function usesHostPorts(spec: PodSpec): boolean {
  return spec.hostNetwork || runningContainers(spec).some(({ ports }) => ports?.some(({ hostPort }) => hostPort));
}

/** Whether a Pod ends when its containers do, as a Job's does. */
export function runsToCompletion(spec: Pick<PodSpec, "restartPolicy"> | undefined): boolean {
  return (spec?.restartPolicy || "Always") !== "Always";
}
