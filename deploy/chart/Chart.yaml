apiVersion: v2
name: thalweg
description: An optimization service for functions whose gradient stays with the client
type: application
version: 0.9.0
appVersion: 0.9.0
# gRPC probes.
kubeVersion: ">=1.27.0-0"
