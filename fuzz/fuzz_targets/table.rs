#![no_main]

use std::panic;

// calamine panics on some damaged workbooks, which sfm catches; libFuzzer's own hook would abort first.
libfuzzer_sys::fuzz_target!(init: drop(panic::take_hook()), |bytes: &[u8]| sfm_fuzz::table(bytes));
