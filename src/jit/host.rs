//! What this processor can do, found out once.

use std::sync::LazyLock;

use cranelift::codegen::isa::OwnedTargetIsa;
use cranelift::prelude::{Configurable, settings};

/// `SFM_PORTABLE=1` makes any processor behave as the oldest of its kind.
static PORTABLE: LazyLock<bool> =
    LazyLock::new(|| std::env::var_os("SFM_PORTABLE").is_some_and(|value| value == "1"));

/// Runs `work` with AVX2 and FMA if the processor has them. Only code that is inlined into `work`
/// gains, so mark it and the loops that it calls `#[inline(always)]`.
#[inline]
pub fn with_wide_vectors<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2,fma")]
        fn wide<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        if !*PORTABLE && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            // SAFETY: the processor has both features.
            return unsafe { wide(work) };
        }
    }
    work()
}

/// The instructions that a kernel may use.
pub(super) struct Target {
    pub isa: OwnedTargetIsa,
    /// Whether a multiplication and an addition can be one instruction.
    pub has_fma: bool,
}

impl Target {
    pub fn host() -> Result<&'static Self, String> {
        static HOST: LazyLock<Result<Target, String>> = LazyLock::new(|| Target::new(*PORTABLE));
        HOST.as_ref().map_err(String::clone)
    }

    pub fn new(portable: bool) -> Result<Self, String> {
        let mut flags = settings::builder();
        for (name, value) in [
            // A program is already folded, shared and hoisted. Cranelift's optimiser would only
            // take time, and is free to move uniform work back into the loop.
            ("opt_level", "none"),
            ("enable_verifier", if cfg!(test) { "true" } else { "false" }),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).map_err(|error| error.to_string())?;
        }
        let isa = cranelift_native::builder_with_options(!portable)?
            .finish(settings::Flags::new(flags))
            .map_err(|error| error.to_string())?;
        let has_fma = !portable && isa.has_native_fma();
        Ok(Self { isa, has_fma })
    }
}
