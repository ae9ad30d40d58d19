// The fields that softlanding reads. Objects stay raw JSON, so every other field travels along untouched.

export type Labels = Record<string, string>;
export type IntOrString = number | string;

export interface OwnerReference {
  kind: string;
  name: string;
  controller?: boolean;
  apiVersion?: string;
  uid?: string;
}

export interface ManagedFields {
  manager?: string;
  operation?: string;
  subresource?: string;
  time?: string;
  fieldsV1?: unknown;
}

export interface Metadata {
  name?: string;
  generateName?: string;
  namespace?: string;
  uid?: string;
  resourceVersion?: string;
  generation?: number;
  labels?: Labels;
  annotations?: Labels;
  ownerReferences?: OwnerReference[];
  managedFields?: ManagedFields[];
  /** In the cache only: the annotations that no field manager wrote, and so a webhook did. */
  unownedAnnotations?: string[];
  creationTimestamp?: string;
  deletionTimestamp?: string;
  deletionGracePeriodSeconds?: number;
}

export interface KubeObject {
  apiVersion?: string;
  kind?: string;
  metadata?: Metadata;
}

export interface Handler {
  exec?: { command?: string[] };
  httpGet?: { port: IntOrString; path?: string; scheme?: string; host?: string };
  tcpSocket?: { port: IntOrString; host?: string };
  grpc?: { port: number; service?: string };
  sleep?: { seconds: number };
}

export interface Probe extends Handler {
  initialDelaySeconds?: number;
  periodSeconds?: number;
  timeoutSeconds?: number;
  successThreshold?: number;
  failureThreshold?: number;
  terminationGracePeriodSeconds?: number;
}

export interface ContainerPort {
  containerPort: number;
  name?: string;
  protocol?: string;
  hostPort?: number;
}

export interface Resources {
  requests?: Record<string, IntOrString>;
  limits?: Record<string, IntOrString>;
}

export interface SecurityContext {
  runAsUser?: number;
  runAsNonRoot?: boolean;
  readOnlyRootFilesystem?: boolean;
  allowPrivilegeEscalation?: boolean;
  capabilities?: { drop?: string[] };
  seccompProfile?: { type?: string };
}

export interface NodeSelectorTerm {
  matchExpressions?: { key?: string; operator?: string; values?: string[] }[];
}

export interface Container {
  name: string;
  image?: string;
  imagePullPolicy?: string;
  command?: string[];
  args?: string[];
  env?: { name: string; value?: string; valueFrom?: object }[];
  ports?: ContainerPort[];
  resources?: Resources;
  securityContext?: SecurityContext;
  restartPolicy?: string;
  lifecycle?: { postStart?: Handler; preStop?: Handler };
  readinessProbe?: Probe;
  livenessProbe?: Probe;
  startupProbe?: Probe;
  volumeMounts?: { name?: string; readOnly?: boolean }[];
  volumeDevices?: { name?: string }[];
}

/** A volume has `name` and one more key, which is its type. */
export interface Volume {
  name?: string;
  persistentVolumeClaim?: object;
  hostPath?: object;
  csi?: { driver?: string };
}

export interface PodSpec {
  containers: Container[];
  initContainers?: Container[];
  restartPolicy?: string;
  terminationGracePeriodSeconds?: number;
  hostNetwork?: boolean;
  subdomain?: string;
  readinessGates?: { conditionType?: string }[];
  securityContext?: SecurityContext;
  os?: { name?: string };
  nodeSelector?: Labels;
  resources?: Resources;
  imagePullSecrets?: { name: string }[];
  tolerations?: object[];
  volumes?: Volume[];
  topologySpreadConstraints?: object[];
  affinity?: {
    nodeAffinity?: {
      requiredDuringSchedulingIgnoredDuringExecution?: { nodeSelectorTerms?: NodeSelectorTerm[] };
      preferredDuringSchedulingIgnoredDuringExecution?: { preference?: NodeSelectorTerm }[];
    };
    podAntiAffinity?: {
      requiredDuringSchedulingIgnoredDuringExecution?: object[];
      preferredDuringSchedulingIgnoredDuringExecution?: object[];
    };
  };
}

/** A Pod or a workload's template. */
export interface PodTemplate {
  metadata?: Metadata;
  spec: PodSpec;
}

export interface Condition {
  type: string;
  status: string;
  reason?: string;
  message?: string;
  lastTransitionTime?: string;
}

export interface ContainerStatus {
  name: string;
  ready?: boolean;
  started?: boolean;
  restartCount?: number;
  state?: {
    running?: { startedAt?: string };
    waiting?: { reason?: string; message?: string };
    terminated?: { exitCode: number; reason?: string };
  };
}

export interface Pod extends KubeObject, PodTemplate {
  status?: { phase?: string; startTime?: string; conditions?: Condition[]; containerStatuses?: ContainerStatus[] };
}

export interface LabelSelector {
  matchLabels?: Labels;
  matchExpressions?: { key: string; operator: string; values?: string[] }[];
}

export interface RollingUpdate {
  maxUnavailable?: IntOrString;
  maxSurge?: IntOrString;
  /** Only in a Rollout's canary strategy. */
  trafficRouting?: object;
}

export interface WorkloadSpec {
  template: PodTemplate;
  selector?: LabelSelector;
  replicas?: number;
  volumeClaimTemplates?: object[];
  paused?: boolean;
  minReadySeconds?: number;
  /** `canary` is an Argo Rollout's, and `rollingParams` a DeploymentConfig's. */
  strategy?: { type?: string; rollingUpdate?: RollingUpdate; canary?: RollingUpdate; rollingParams?: RollingUpdate };
  updateStrategy?: { type?: string; rollingUpdate?: RollingUpdate };
  progressDeadlineSeconds?: number;
}

export interface Workload extends KubeObject {
  spec: WorkloadSpec;
  status?: {
    observedGeneration?: number;
    replicas?: number;
    updatedReplicas?: number;
    availableReplicas?: number;
    conditions?: Condition[];
  };
}

export interface ServicePort {
  port: number;
  name?: string;
  protocol?: string;
  appProtocol?: string;
  targetPort?: IntOrString;
}

export interface Service extends KubeObject {
  spec?: {
    type?: string;
    clusterIP?: string;
    clusterIPs?: string[];
    ipFamilies?: string[];
    externalTrafficPolicy?: string;
    internalTrafficPolicy?: string;
    loadBalancerClass?: string;
    publishNotReadyAddresses?: boolean;
    selector?: Labels;
    ports?: ServicePort[];
  };
}

export interface EndpointSlice extends KubeObject {
  endpoints?: { conditions?: { ready?: boolean }; targetRef?: { name?: string } }[];
}

export interface IngressBackend {
  service?: { name: string; port?: { number?: number; name?: string } };
}

export interface Ingress extends KubeObject {
  spec?: {
    ingressClassName?: string;
    defaultBackend?: IngressBackend;
    rules?: { host?: string; http?: { paths?: { path?: string; pathType?: string; backend?: IngressBackend }[] } }[];
  };
}

export interface NetworkPolicyPeer {
  podSelector?: LabelSelector;
  namespaceSelector?: LabelSelector;
  ipBlock?: { cidr?: string; except?: string[] };
}

export interface NetworkPolicyRule {
  from?: NetworkPolicyPeer[];
  to?: NetworkPolicyPeer[];
  ports?: { port?: IntOrString; endPort?: number; protocol?: string }[];
}

export interface NetworkPolicy extends KubeObject {
  spec?: {
    podSelector?: LabelSelector;
    policyTypes?: string[];
    ingress?: NetworkPolicyRule[];
    egress?: NetworkPolicyRule[];
  };
}

export interface DisruptionBudget extends KubeObject {
  spec?: { selector?: LabelSelector; minAvailable?: IntOrString; maxUnavailable?: IntOrString };
}

export interface Autoscaler extends KubeObject {
  spec?: {
    scaleTargetRef?: { kind?: string; name?: string };
    minReplicas?: number;
    targetCPUUtilizationPercentage?: number;
    metrics?: {
      resource?: { name: string; target?: { type?: string } };
      containerResource?: { name: string; container: string; target?: { type?: string } };
    }[];
  };
}

export type Quantities = Record<string, IntOrString>;

export interface LimitRange extends KubeObject {
  spec?: {
    limits?: { type?: string; min?: Quantities; max?: Quantities; maxLimitRequestRatio?: Quantities }[];
  };
}

export interface ResourceQuota extends KubeObject {
  spec?: { hard?: Quantities };
  status?: { used?: Quantities };
}
