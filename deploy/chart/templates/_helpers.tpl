{{/* Names are fixed: a cluster has one softlanding, and doctor and certs/generate find it by them. */}}
{{- define "softlanding.selector" -}}
app.kubernetes.io/name: softlanding
{{- end }}

{{- define "softlanding.labels" -}}
{{ include "softlanding.selector" . }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- define "softlanding.metadata" -}}
name: softlanding
namespace: {{ .Release.Namespace | quote }}
labels: {{- include "softlanding.labels" . | nindent 2 }}
{{- end }}

{{- define "softlanding.image" -}}
{{- with .Values.image -}}
{{ .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ .tag | default $.Chart.AppVersion }}{{ end }}
{{- end }}
{{- end }}

{{- define "softlanding.hasAdmissionPolicies" -}}
{{- if semverCompare ">=1.30.0-0" .Capabilities.KubeVersion.Version }}true{{ end }}
{{- end }}

{{/* What the two webhook configurations share. It takes the chart's root, a name and a route. */}}
{{- define "softlanding.webhook" -}}
{{- $ := .root -}}
metadata:
  name: {{ .name }}
  labels: {{- include "softlanding.labels" $ | nindent 4 }}
    admissions.enforcer/disabled: "true"
  {{- if $.Values.certificate.certManager }}
  annotations:
    cert-manager.io/inject-ca-from: {{ $.Release.Namespace }}/softlanding
  {{- end }}
webhooks:
  - name: {{ .route }}.softlanding.dev
    admissionReviewVersions: [v1]
    sideEffects: None
    failurePolicy: {{ $.Values.failurePolicy }}
    timeoutSeconds: 3
    {{- include "softlanding.webhookTarget" . }}
{{- end }}

{{/* Where a webhook is reached, and for which Namespaces. It takes the chart's root and a route. */}}
{{- define "softlanding.webhookTarget" -}}
{{- $ := .root }}
    clientConfig:
      service: { namespace: {{ $.Release.Namespace | quote }}, name: softlanding, path: /{{ .route }} }
      {{- if $.Values.certificate.caBundle }}
      {{- if $.Values.certificate.certManager }}
      {{- fail "cert-manager writes the CA bundle: leave certificate.caBundle empty, or set certificate.certManager=false" }}
      {{- end }}
      caBundle: {{ $.Values.certificate.caBundle | b64enc }}
      {{- end }}
    namespaceSelector:
      matchExpressions:
        - key: kubernetes.io/metadata.name
          operator: NotIn
          values: {{ concat (list "kube-system" "kube-public" "kube-node-lease" $.Release.Namespace) $.Values.excludeNamespaces | uniq | toJson }}
        - { key: kubernetes.azure.com/managedby, operator: NotIn, values: [aks] }
        {{- if eq $.Values.scope "opt-in" }}
        - { key: softlanding.dev/enabled, operator: In, values: ["true"] }
        {{- else }}
        - { key: softlanding.dev/enabled, operator: NotIn, values: ["false"] }
        {{- end }}
{{- end }}
