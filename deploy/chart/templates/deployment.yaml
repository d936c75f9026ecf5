{{- $authenticates := or .Values.tokens.secret .Values.tls.clientCertificates }}
{{- if not (or .Values.insecure (and .Values.tls.secret $authenticates)) }}
{{- fail "set tls.secret with tokens.secret or tls.clientCertificates, or else insecure" }}
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "thalweg.metadata" . | nindent 2 }}
spec:
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ .Values.replicas }}
  {{- end }}
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  selector:
    matchLabels:
      {{- include "thalweg.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "thalweg.selector" . | nindent 8 }}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      # After the draining, saving and exiting take about five seconds.
      terminationGracePeriodSeconds: {{ add .Values.drainSeconds 15 }}
      automountServiceAccountToken: false
      # A service called thalweg would set THALWEG_* variables.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "thalweg.selector" . | nindent 14 }}
      imagePullSecrets: {{ toJson .Values.image.pullSecrets }}
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      containers:
        - name: thalweg
          image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - --listen=0.0.0.0:50051
            - --health-listen=0.0.0.0:50052
            - --metrics-listen=0.0.0.0:9090
            - --drain-time={{ .Values.drainSeconds }}
            {{- if .Values.tls.secret }}
            - --tls-cert=/secrets/tls/tls.crt
            - --tls-key=/secrets/tls/tls.key
            {{- end }}
            {{- if .Values.tls.clientCertificates }}
            - --client-ca=/secrets/tls/ca.crt
            {{- end }}
            {{- if .Values.tokens.secret }}
            - --tokens=/secrets/tokens/tokens
            {{- end }}
            {{- if .Values.insecure }}
            - --insecure
            {{- end }}
            {{- range $flag, $value := .Values.flags }}
            - {{ printf "--%s=%v" $flag $value | quote }}
            {{- end }}
          env:
            - name: THALWEG_STATE
              valueFrom:
                secretKeyRef:
                  name: {{ required "replicas need postgres.secret" .Values.postgres.secret }}
                  key: url
            - name: THALWEG_THREADS
              valueFrom:
                resourceFieldRef:
                  resource: requests.cpu
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: health, containerPort: 50052}
            - {name: metrics, containerPort: 9090}
          startupProbe:
            grpc: {port: 50052}
            periodSeconds: 1
            failureThreshold: 60
          # Only this one fails while the database is down.
          readinessProbe:
            grpc: {port: 50052, service: thalweg.v1.Optimizer}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            grpc: {port: 50052}
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: scratch, mountPath: /var/lib/thalweg}
            {{- range $name := list "tls" "tokens" }}
            {{- if (get $.Values $name).secret }}
            - {name: {{ $name }}, mountPath: /secrets/{{ $name }}, readOnly: true}
            {{- end }}
            {{- end }}
      volumes:
        - {name: scratch, emptyDir: {}}
        {{- range $name := list "tls" "tokens" }}
        {{- with (get $.Values $name).secret }}
        - name: {{ $name }}
          secret:
            secretName: {{ . }}
            defaultMode: 288  # r--r-----
        {{- end }}
        {{- end }}
