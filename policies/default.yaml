# yaml-language-server: $schema=policy.schema.json
# The defaults, written out, with times in seconds. A policy of your own needs only what differs.
apiVersion: softlanding.dev/v1alpha1
kind: Policy
templates: auto
ownerKinds: []
rules:
  prestop-drain:
    mode: enforce
    drain: 15
    scope: serving
    chooseProfile: true
    hook: sleep
    connectionsTimeout: 30
    envoy:
      port: 8090
      interval: 1
      threshold: 0
      statistic: envoy_http_downstream_cx_active
      grace: 300
      resources:
        requests: { cpu: 10m, memory: 32Mi }
        limits: { cpu: 500m, memory: 128Mi }
    proxy:
      image: docker.io/envoyproxy/envoy:distroless-v1.40.2
      port: 15880
      workers: 1
      resources: { requests: { cpu: 100m, memory: 32Mi } }
  sidecar-drain: { mode: enforce, names: [], images: [] }
  istio-sidecar: { mode: enforce }
  grace-period: { mode: enforce }
  liveness-probe: { mode: enforce }
  readiness-probe: { mode: enforce, guessTcp: true }
  startup-probe: { mode: enforce, budget: 300 }
  rollout-strategy: { mode: audit, minReadySeconds: 5 }
  service-selector-empty:
    mode: enforce
    allowLabels:
      - { application: patroni }
      - { application: spilo }
    allowUsers:
      - system:serviceaccount:*:patroni*
      - system:serviceaccount:*:postgres-operator
      - system:serviceaccount:knative-serving:controller
  service-target-port: { mode: enforce, undeclared: warn }
  service-selector-unmatched: { mode: warn }
  service-selector-broad: { mode: warn }
  service-unready-addresses: { mode: warn }
  prestop-broken: { mode: warn }
  probe-port: { mode: warn }
  max-unavailable: { mode: warn }
  envoy-shutdown: { mode: warn }
  traefik-shutdown: { mode: warn }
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
  replace-first: { mode: enforce, timeout: 90, keepReady: 50% }
profiles:
  aws-alb: { drain: 70 }
  aws-nlb: { drain: 120 }
  gke-neg: { drain: 120, minGrace: 210 }
  azure-agic: { drain: 90 }
  spot: { drain: 10, maxGrace: 30 }
  gke-spot: { drain: 5, maxGrace: 15 }
exceptions:
  requireReason: false
  forbid: []
  groups: []
patrol:
  strandedAfter: 300
  repairsPerHour: 5
