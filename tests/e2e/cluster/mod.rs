//! A coordinator and workers as processes.
