{{- if not .Values.token.existingSecret }}
{{- $earlier := lookup "v1" "Secret" .Release.Namespace (include "shorproof.tokenSecret" .) }}
apiVersion: v1
kind: Secret
metadata: {{- include "shorproof.metadata" (list . "-token") | nindent 2 }}
type: Opaque
data:
  {{ quote .Values.token.key }}: {{ dig "data" .Values.token.key (randAlphaNum 40 | b64enc) $earlier | quote }}
{{- end }}
