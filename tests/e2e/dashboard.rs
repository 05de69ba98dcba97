//! The dashboard and its JSON routes.
