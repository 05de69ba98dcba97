{{- if .Values.grafanaDashboard.enabled }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "shorproof.metadata" (list . "-dashboard" .Values.grafanaDashboard.labels) | nindent 2 }}
data:
  shorproof.json: | {{- .Files.Get "dashboards/shorproof.json" | nindent 4 }}
{{- end }}
