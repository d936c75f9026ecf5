apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "thalweg.metadata" . | nindent 2 }}
spec:
  maxUnavailable: {{ .Values.disruptionBudget.maxUnavailable }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "thalweg.selector" . | nindent 6 }}
