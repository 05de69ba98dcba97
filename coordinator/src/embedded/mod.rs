//! A coordinator and a worker in one process.
