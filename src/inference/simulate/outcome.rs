//! The chances in a life, and where they lead.

/// How long an animal waits for each event that is a matter of chance.
#[derive(Clone, Copy)]
pub enum Luck {
    Random,
    Early,
    Late,
}

#[derive(Clone, Copy)]
pub struct Outcome {
    pub stage: usize,
    pub size: f64,
    pub survival: f64,
}
