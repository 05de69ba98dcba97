//! Candidate lists, results and certificates as shorproof reads and writes them.
