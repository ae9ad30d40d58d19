{{- $envoy := dict "envoy" (dict "image" (include "softlanding.image" .)) }}
{{- $base := dict "apiVersion" "softlanding.dev/v1alpha1" "kind" "Policy" "rules" (dict "prestop-drain" $envoy) }}
{{- $policy := deepCopy (.Values.policy | default dict) }}
{{- /* Helm reads an unquoted `mode: off` as false. */}}
{{- range $rule := $policy.rules }}
{{- if and $rule (eq (toString $rule.mode) "false") }}{{ $_ := set $rule "mode" "off" }}{{ end }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: softlanding-policy
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "softlanding.labels" . | nindent 4 }}
data:
  policy.yaml: |
    {{- mergeOverwrite $base $policy | toYaml | nindent 4 }}
