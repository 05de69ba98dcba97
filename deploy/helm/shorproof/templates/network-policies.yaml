{{- if .Values.networkPolicy.enabled }}
{{- $observers := .Values.networkPolicy.clients }}
{{- if or .Values.serviceMonitor.enabled (eq (include "shorproof.autoscaler" .) "keda") }}
{{- $observers = concat $observers .Values.networkPolicy.monitors }}
{{- end }}
# Its egress stays open, since PostgreSQL may be anywhere.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "shorproof.metadata" (list . "-coordinator") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "shorproof.coordinatorSelector" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 50051}]
      from:
        - podSelector:
            matchLabels: {{- include "shorproof.selector" . | nindent 14 }}
        {{- with .Values.networkPolicy.clients }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    {{- /* An empty list of peers would admit everyone. */}}
    {{- with $observers }}
    - ports: [{port: 8080}]
      from: {{- toYaml . | nindent 8 }}
    {{- end }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "shorproof.metadata" (list . "-worker") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "shorproof.workerSelector" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: 50052}]
      from:
        - podSelector:
            matchLabels: {{- include "shorproof.workerSelector" . | nindent 14 }}
    {{- with $observers }}
    - ports: [{port: 8080}]
      from: {{- toYaml . | nindent 8 }}
    {{- end }}
  egress:
    - ports: [{port: 50051}, {port: 50052}]
      to:
        - podSelector:
            matchLabels: {{- include "shorproof.selector" . | nindent 14 }}
    # DNS. OpenShift's listens on 5353.
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
        - {port: 5353, protocol: UDP}
        - {port: 5353, protocol: TCP}
{{- end }}
