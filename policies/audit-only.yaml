# yaml-language-server: $schema=policy.schema.json
# Changes and refuses nothing. Findings go to the log, the audit annotations and the metrics.
apiVersion: softlanding.dev/v1alpha1
kind: Policy
rules:
  prestop-drain: { mode: audit }
  sidecar-drain: { mode: audit }
  istio-sidecar: { mode: audit }
  grace-period: { mode: audit }
  liveness-probe: { mode: audit }
  readiness-probe: { mode: audit }
  startup-probe: { mode: audit }
  rollout-strategy: { mode: audit }
  service-selector-empty: { mode: audit }
  service-target-port: { mode: audit }
  service-selector-unmatched: { mode: audit }
  service-selector-broad: { mode: audit }
  service-unready-addresses: { mode: audit }
  prestop-broken: { mode: audit }
  probe-port: { mode: audit }
  max-unavailable: { mode: audit }
  envoy-shutdown: { mode: audit }
  traefik-shutdown: { mode: audit }
  ingress-backend: { mode: audit }
  ingress-protocol: { mode: audit }
  ingress-path-conflict: { mode: audit }
  gateway-health-check: { mode: audit }
  network-policy-port: { mode: audit }
  load-balancer: { mode: audit }
  client-discovery: { mode: audit }
  single-replica: { mode: audit }
  replica-spread: { mode: audit }
  disruption-budget: { mode: audit }
  hpa-config: { mode: audit }
  mutable-image: { mode: audit }
  shell-keeps-signal: { mode: audit }
  replace-first: { mode: audit }
