apiVersion: v2
name: shorproof
description: A batch primality prover, with workers that follow the queue
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.27.0-0"
keywords: [primality, certificate, shor]
