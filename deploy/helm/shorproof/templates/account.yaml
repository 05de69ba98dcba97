{{- if include "shorproof.updatesPods" . }}
{{- $name := printf "%s-coordinator" (include "shorproof.name" .) }}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "shorproof.metadata" (list . "-coordinator") | nindent 2 }}
---
# Through the status, a pod's labels and annotations can change, but not what it runs.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- include "shorproof.metadata" (list . "-coordinator") | nindent 2 }}
rules:
  - {apiGroups: [""], resources: [pods/status], verbs: [patch]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {{- include "shorproof.metadata" (list . "-coordinator") | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}}
subjects:
  - {kind: ServiceAccount, name: {{ $name }}, namespace: {{ quote .Release.Namespace }}}
{{- end }}
