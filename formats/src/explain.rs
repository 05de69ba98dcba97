//! A proof, unfolded for people.
