# The background audit: see docs/patrol.md. Admission does not depend on any of this.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: softlanding-patrol
  namespace: softlanding-system
  labels:
    app.kubernetes.io/component: patrol
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: softlanding-patrol
  labels:
    app.kubernetes.io/component: patrol
rules:
  # What audit reads.
  - apiGroups: [""]
    resources: [namespaces, pods, services, endpoints, replicationcontrollers, limitranges, resourcequotas]
    verbs: [list, watch]
  - { apiGroups: [apps], resources: [deployments, statefulsets, daemonsets, replicasets], verbs: [list, watch] }
  - { apiGroups: [batch], resources: [jobs, cronjobs], verbs: [list, watch] }
  - { apiGroups: [argoproj.io], resources: [rollouts], verbs: [list, watch] }
  - { apiGroups: [apps.openshift.io], resources: [deploymentconfigs], verbs: [list, watch] }
  - { apiGroups: [discovery.k8s.io], resources: [endpointslices], verbs: [list, watch] }
  - { apiGroups: [networking.k8s.io], resources: [ingresses, ingressclasses, networkpolicies], verbs: [list, watch] }
  - apiGroups: [gateway.networking.k8s.io]
    resources: [httproutes, grpcroutes, gateways, referencegrants, backendtlspolicies]
    verbs: [list, watch]
  - apiGroups: [inference.networking.k8s.io, inference.networking.x-k8s.io]
    resources: [inferencepools]
    verbs: [list, watch]
  - { apiGroups: [networking.gke.io], resources: [healthcheckpolicies], verbs: [list, watch] }
  - { apiGroups: [cloud.google.com], resources: [backendconfigs], verbs: [list, watch] }
  - { apiGroups: [policy], resources: [poddisruptionbudgets], verbs: [list, watch] }
  - { apiGroups: [autoscaling], resources: [horizontalpodautoscalers], verbs: [list, watch] }
  # Which Namespaces are covered, and whether replace-first is installed.
  - apiGroups: [admissionregistration.k8s.io]
    resources: [mutatingwebhookconfigurations, validatingwebhookconfigurations]
    verbs: [list, watch]
  # Where it reports its findings, and where the kubelet reports a failed preStop hook.
  - { apiGroups: [""], resources: [events], verbs: [list, watch, create, patch] }
  - { apiGroups: [openreports.io], resources: [reports], verbs: [list, watch, create] }
  - { apiGroups: [openreports.io], resources: [reports], resourceNames: [softlanding-patrol], verbs: [update, delete] }
  # This role owns the Reports, so that they go with it.
  - {
      apiGroups: [rbac.authorization.k8s.io],
      resources: [clusterroles],
      resourceNames: [softlanding-patrol],
      verbs: [get],
    }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: softlanding-patrol
  labels:
    app.kubernetes.io/component: patrol
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: softlanding-patrol }
subjects:
  - { kind: ServiceAccount, name: softlanding-patrol, namespace: softlanding-system }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: softlanding-patrol
  namespace: softlanding-system
  labels:
    app.kubernetes.io/component: patrol
spec:
  replicas: 1
  # Two at once would each keep their own count of repairs.
  strategy: { type: Recreate }
  selector:
    matchLabels:
      app.kubernetes.io/name: softlanding-patrol
  template:
    metadata:
      labels:
        # The webhook's Deployment, Service and PodDisruptionBudget select every Pod that is named softlanding here.
        app.kubernetes.io/name: softlanding-patrol
    spec:
      serviceAccountName: softlanding-patrol
      enableServiceLinks: false
      nodeSelector:
        kubernetes.io/os: linux
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: patrol
          image: softlanding:0.1.0
          imagePullPolicy: IfNotPresent
          args:
            - patrol
            - --policy=/etc/softlanding/policy/policy.yaml
            - --log-level=info
          ports:
            - { name: metrics, containerPort: 9090 }
          startupProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 1
            failureThreshold: 120
          readinessProbe:
            httpGet: { path: /readyz, port: metrics }
            periodSeconds: 2
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            requests: { cpu: 50m, memory: 192Mi }
            limits: { memory: 768Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: policy, mountPath: /etc/softlanding/policy, readOnly: true }
      volumes:
        - name: policy
          configMap: { name: softlanding-policy }
---
apiVersion: v1
kind: Service
metadata:
  name: softlanding-patrol
  namespace: softlanding-system
  labels:
    app.kubernetes.io/component: patrol
spec:
  # The metrics matter most when patrol is not Ready.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: softlanding-patrol
  ports:
    - { name: patrol-metrics, port: 9090, targetPort: metrics }
