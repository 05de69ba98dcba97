#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| shorproof_fuzz::check("measurements", bytes));
