#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| sfm_fuzz::script(text));
