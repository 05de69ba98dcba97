{{- if eq (include "shorproof.autoscaler" .) "cpu" }}
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "shorproof.metadata" (list . "-worker") | nindent 2 }}
  annotations:
    # An upgrade to KEDA makes the ScaledObject before it deletes this, which KEDA would refuse.
    validations.keda.sh/hpa-ownership: "false"
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: {{ include "shorproof.name" . }}-worker
  minReplicas: {{ max .Values.autoscaling.minWorkers 1 }}
  maxReplicas: {{ .Values.autoscaling.maxWorkers }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target:
          type: Utilization
          averageUtilization: {{ .Values.autoscaling.cpu.targetPercent }}
  behavior:
    scaleDown:
      stabilizationWindowSeconds: {{ .Values.autoscaling.scaleDownSeconds }}
{{- end }}
