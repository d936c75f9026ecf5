{{- define "thalweg.name" -}}
{{- ternary .Release.Name (printf "%s-thalweg" .Release.Name) (contains "thalweg" .Release.Name) -}}
{{- end }}

{{- define "thalweg.selector" -}}
app.kubernetes.io/name: thalweg
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "thalweg.metadata" -}}
name: {{ include "thalweg.name" . }}
labels:
  {{- include "thalweg.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}
