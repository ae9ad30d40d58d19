import { commandLine, imageName } from "../kube/containers.ts";
import { programName } from "../kube/shell.ts";
import type { Container, PodSpec } from "../kube/types.ts";
/** The shutdown manager of Contour or of Envoy Gateway. Either drains Envoy by itself. */
export function shutdownManagerOf(spec: PodSpec): Container | undefined {
  return spec.containers.find((container) => {
    if (!container.args?.includes("shutdown-manager") && !container.command?.includes("shutdown-manager")) return false;
    return commandLine(container).includes("envoy");
  });
}

export const CONTOUR_PORT = 8090;

/** Contour's shutdown manager. Envoy Gateway's has the same name and arguments, but a different port and path. */
export function contourManager(spec: PodSpec): Container | undefined {
  const manager = shutdownManagerOf(spec);
  const gateway =
    manager &&
    (programName(manager.command?.[0]) === "envoy-gateway" || /^(?:envoy-)?gateway(?:-dev)?$/.test(imageName(manager)));
  return gateway ? undefined : manager;
}
