//! The gRPC messages and services of shorproof.
