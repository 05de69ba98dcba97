//! The shorproof coordinator: proof graph, scheduler, store and services.
