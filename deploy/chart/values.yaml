# docs/operations.md shows how to make the three secrets.

image:
  repository: thalweg
  # The default is the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

postgres:
  # Its key `url` is a postgres:// URL.
  secret: thalweg-postgres

tls:
  # Of the type kubernetes.io/tls.
  secret: thalweg-tls
  # Also require client certificates that the secret's ca.crt has signed.
  clientCertificates: false

tokens:
  # Its key `tokens` has a user and a token on each line. It may be "" with client certificates.
  secret: thalweg-tokens

# With this, either of the last two secrets may be "", as behind a mesh that encrypts.
insecure: false

service:
  type: ClusterIP
  port: 50051
  annotations: {}

# A replica computes on as many threads as it requests cores.
resources:
  requests:
    cpu: "2"
    memory: 4Gi
  limits:
    memory: 4Gi

# Unless autoscaling is on.
replicas: 3

autoscaling:
  enabled: true
  minReplicas: 3
  # Each replica opens up to six connections, and PostgreSQL allows 100 by default.
  maxReplicas: 12
  cpuPercent: 70

disruptionBudget:
  maxUnavailable: 1

# How long a replica that was told to stop goes on serving, while it is taken out of the service.
drainSeconds: 10

# Other flags of thalweg-server, such as {retention: 30d, max-solves: "200"}. Quote numbers.
flags: {}

podAnnotations: {}
nodeSelector: {}
tolerations: []
