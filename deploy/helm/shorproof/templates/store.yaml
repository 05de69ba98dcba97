{{- if not (or .Values.postgres.existingSecret .Values.persistence.existingClaim) }}
# Not a claim template, which an upgrade could neither resize nor remove.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "shorproof.metadata" (list . "-store") | nindent 2 }}
  annotations:
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with .Values.persistence.storageClass }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests:
      storage: {{ .Values.persistence.size }}
{{- end }}
