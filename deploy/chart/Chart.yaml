apiVersion: v2
name: thalweg
description: An optimization service for functions whose gradient stays with the client
type: application
version: 0.10.0
appVersion: 0.10.0
# gRPC probes.
kubeVersion: ">=1.27.0-0"
