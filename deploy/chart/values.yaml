# opt-in covers the Namespaces labelled softlanding.dev/enabled=true.
# cluster-wide covers all but the system ones, and those labelled softlanding.dev/enabled=false.
scope: opt-in
# More Namespaces that are never covered.
excludeNamespaces: []
# With Fail, covered Namespaces get no new Pods while no replica answers.
failurePolicy: Ignore
# Has the API server skip the reviews that can change no verdict, such as those of a Job's Pods. From Kubernetes 1.28.
matchConditions: true

# The policy, less apiVersion and kind: see policies/default.yaml.
policy: {}
# Lets the server read and review the kinds that advice rules need, for a policy that raises them to warn or enforce.
advice: false
# Holds the eviction of a Deployment's last Ready Pod until it has a replacement: see docs/rules/replace-first.md.
# It gives the webhook write access to Pods, and makes node drains take longer. From Kubernetes 1.30.
replaceFirst: false
# With replaceFirst on OpenShift, which lets only an account that may delete a Pod change its owner.
# The admission policy still denies the webhook every DELETE.
replaceFirstDelete: false

certificate:
  # With false, you provide the Secret: either your own with its caBundle, or by running certs/generate afterwards.
  certManager: true
  secretName: softlanding-tls
  # The PEM text of the CA that signed it.
  caBundle: ""

image:
  repository: softlanding
  # The chart's appVersion otherwise.
  tag: ""
  # It wins over the tag. A released chart has it set, so empty it to run an image that you built.
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []
logLevel: info

# Runs the webhook on the node's network, for a control plane that can't reach Pods: EKS with another network plugin.
# Each replica then needs a node of its own, with these two ports free. The kubelet has the usual 10250.
hostNetwork: false
hostPorts:
  webhook: 10271
  metrics: 10272

replicas: 2
# Keep a memory limit, because Node sizes its heap by it.
resources:
  requests: { cpu: 100m, memory: 128Mi }
  limits: { memory: 512Mi }
autoscaling:
  enabled: false
  maxReplicas: 6
  # Of the CPU request. A replica can use about one core.
  targetCPUUtilization: 400

# An existing PriorityClass. The chart makes its own otherwise.
priorityClassName: ""
nodeSelector:
  kubernetes.io/os: linux
tolerations: []
affinity: {}
# In place of the spread over nodes and zones.
topologySpreadConstraints: []
podAnnotations: {}
podLabels: {}
# Set runAsUser and runAsGroup to null where the platform assigns them, as OpenShift does.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  seccompProfile: { type: RuntimeDefault }

# The background audit: see docs/patrol.md. It shares the image, nodeSelector, tolerations and the Pod's settings above.
patrol:
  enabled: true
  # Lets it annotate workloads and delete their stranded Pods. This alone grants it those permissions.
  repair: false
  resources:
    requests: { cpu: 50m, memory: 192Mi }
    limits: { memory: 768Mi }

networkPolicy:
  enabled: false
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
