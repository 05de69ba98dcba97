//! The gRPC messages and services of shorproof.

/// The generated messages, clients and servers. Every `bytes` field is a [`prost::bytes::Bytes`].
pub mod v1 {
    tonic::include_proto!("shorproof.v1");
}

/// The encoded `FileDescriptorSet`, for reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
