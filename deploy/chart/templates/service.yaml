apiVersion: v1
kind: Service
metadata:
  {{- include "thalweg.metadata" . | nindent 2 }}
  annotations: {{ toJson .Values.service.annotations }}
spec:
  type: {{ .Values.service.type }}
  selector:
    {{- include "thalweg.selector" . | nindent 4 }}
  ports:
    - name: {{ ternary "tls" "grpc" (ne .Values.tls.secret "") }}
      port: {{ .Values.service.port }}
      targetPort: grpc
