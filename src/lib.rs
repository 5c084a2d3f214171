//! Size-structured population models, written as formulas and compiled to machine code.
//!
//! [`run`] runs a script, and so reaches all of the language, and a [`Session`] keeps
//! what one piece of code defines for the next. To work with numbers of your own,
//! compile a [`Model`], take its rules as closures, solve it, and [`fit`] it to [`Data`].
//!
//! ```
//! let model = sfm::Model::compile(
//!     "model urchin {
//!        param K = 0.3 in 0..
//!        growth(l) = K * (100 - l)
//!        error_sd(l) = 1
//!      }",
//! )?;
//! let growth = model.with([("K", 0.5)])?.rule("growth")?;
//! assert_eq!(growth(20.0), 40.0);
//!
//! // Each of these animals halves its distance from 100 in a year, so K is near ln 2.
//! let tags = sfm::Data::tags(&[20.0, 40.0, 60.0], &[60.0, 70.0, 80.0], &[1.0; 3])?;
//! let fit = sfm::fit(&[(&tags, &model)], &[])?;
//! assert!(fit.converged());
//! assert!((fit.estimates()[0].value - 2f64.ln()).abs() < 0.01);
//! # Ok::<(), sfm::Error>(())
//! ```
//!
//! Every type is `Send + Sync`. Nothing is printed: bad input gives an [`Error`], and each result
//! carries the [`Note`]s that the `sfm` program would print beside it. Pass those on to your users.

#![warn(missing_docs)]

mod api;
mod cli;
mod data;
mod diagnostic;
mod graph;
mod inference;
mod jit;
mod model;
mod numeric;
mod output;
mod population;
mod script;
mod serve;
mod sync;
mod syntax;

pub use api::{
    Data, Estimate, Fit, Interrupter, Model, Note, Output, Session, Shown, Steady, Value, fit, run,
    run_file,
};
pub use diagnostic::Error;

/// For this package's own program and benchmarks. It is not API, and may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::api::probes::{Engines, prepared};
    pub use crate::cli::main;
}
