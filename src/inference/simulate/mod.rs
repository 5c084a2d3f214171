//! Simulated data, made by drawing animals one by one and growing them.
//!
//! This has its own stepper and shares no quadrature with the likelihoods, so each checks the other.

mod births;
mod classes;
mod growers;
mod ladder;
mod life;
mod outcome;
mod path;
mod race;
mod random;
mod records;
mod replica;
mod sizes;
mod survey;
mod traits;

pub use random::{
    Purpose, Random, dirichlet, multinomial, normal, occasion, replicate_seed, stream,
    with_random_values,
};
pub use records::{draw_ages, draw_tags};
pub use replica::Replica;
pub use sizes::draw_sizes;
pub use survey::Survey;
