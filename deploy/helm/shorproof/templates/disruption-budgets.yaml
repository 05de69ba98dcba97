{{- if .Values.disruptionBudget.enabled }}
{{- range $component, $most := dict "coordinator" 1 "worker" .Values.disruptionBudget.maxUnavailableWorkers }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "shorproof.metadata" (list $ (print "-" $component)) | nindent 2 }}
spec:
  maxUnavailable: {{ $most }}
  # Workers without a coordinator are not ready, and must not hold up a node's drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include (printf "shorproof.%sSelector" $component) $ | nindent 6 }}
{{- end }}
{{- end }}
