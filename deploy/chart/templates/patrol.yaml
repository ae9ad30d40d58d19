{{- if include "softlanding.patrol.enabled" . }}
{{- $patrol := .Values.patrol | default dict }}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "softlanding.patrol.metadata" . | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {{- include "softlanding.patrol.clusterMetadata" . | nindent 2 }}
rules:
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
  - apiGroups: [admissionregistration.k8s.io]
    resources: [mutatingwebhookconfigurations, validatingwebhookconfigurations]
    verbs: [list, watch]
  - { apiGroups: [""], resources: [events], verbs: [list, watch, create, patch] }
  - { apiGroups: [openreports.io], resources: [reports], verbs: [list, watch, create] }
  - { apiGroups: [openreports.io], resources: [reports], resourceNames: [softlanding-patrol], verbs: [update, delete] }
  - { apiGroups: [rbac.authorization.k8s.io], resources: [clusterroles], resourceNames: [softlanding-patrol], verbs: [get] }
  {{- if $patrol.repair }}
  - { apiGroups: [apps], resources: [deployments, daemonsets, replicasets], verbs: [get, patch] }
  - { apiGroups: [""], resources: [replicationcontrollers], verbs: [get, patch] }
  - { apiGroups: [""], resources: [pods], verbs: [get, delete] }
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {{- include "softlanding.patrol.clusterMetadata" . | nindent 2 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: softlanding-patrol }
subjects:
  - { kind: ServiceAccount, name: softlanding-patrol, namespace: {{ .Release.Namespace | quote }} }
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "softlanding.patrol.metadata" . | nindent 2 }}
spec:
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: {{- include "softlanding.patrol.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "softlanding.patrol.selector" . | nindent 8 }}
        {{- with omit (.Values.podLabels | default dict) "app.kubernetes.io/name" }}{{ toYaml . | nindent 8 }}{{ end }}
      {{- with .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: softlanding-patrol
      enableServiceLinks: false
      {{- range $key := list "imagePullSecrets" "nodeSelector" "tolerations" }}
      {{- with index $.Values $key }}
      {{ $key }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      securityContext: {{- toYaml .Values.podSecurityContext | nindent 8 }}
      containers:
        - name: patrol
          image: {{ include "softlanding.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - patrol
            - --policy=/etc/softlanding/policy/policy.yaml
            - --log-level={{ .Values.logLevel }}
            {{- if $patrol.repair }}
            - --repair
            {{- end }}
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
          resources: {{- toYaml (dig "resources" .Values.resources $patrol) | nindent 12 }}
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
metadata: {{- include "softlanding.patrol.metadata" . | nindent 2 }}
spec:
  publishNotReadyAddresses: true
  selector: {{- include "softlanding.patrol.selector" . | nindent 4 }}
  ports:
    - { name: patrol-metrics, port: 9090, targetPort: metrics }
{{- if .Values.networkPolicy.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "softlanding.patrol.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "softlanding.patrol.selector" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - from: [{ namespaceSelector: {} }]
      ports: [{ port: 9090 }]
  egress:
    - ports: [{ port: 443 }, { port: 6443 }, { port: 8443 }]
    - ports: [{ port: 53, protocol: UDP }, { port: 53 }]
{{- end }}
{{- end }}
