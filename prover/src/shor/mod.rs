//! Order finding: shots, their post-processing, and the splits that follow.
