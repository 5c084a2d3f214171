//! The rules and settings that a model may declare.

/// What a rule is a function of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arguments {
    /// A setting: `name = ...`.
    None,
    Size,
    /// Size, and then `t`, `age` or both if wanted.
    SizeAndTimes,
    Time,
}

macro_rules! rules {
    ($($rule:ident $name:literal $arguments:ident $default:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Rule { $($rule),* }

        impl Rule {
            pub const ALL: &[Rule] = &[$(Rule::$rule),*];

            pub fn name(self) -> &'static str {
                match self { $(Rule::$rule => $name),* }
            }

            pub fn arguments(self) -> Arguments {
                match self { $(Rule::$rule => Arguments::$arguments),* }
            }

            /// The value of a rule that the model leaves out, if it has one.
            pub fn default(self) -> Option<f64> {
                match self { $(Rule::$rule => $default),* }
            }
        }
    };
}

rules! {
    Growth "growth" SizeAndTimes None;
    Mortality "mortality" SizeAndTimes None;
    Fishing "fishing" SizeAndTimes Some(0.0);
    Kept "kept" SizeAndTimes Some(1.0);
    DiscardMortality "discard_mortality" SizeAndTimes Some(1.0);
    Selectivity "selectivity" SizeAndTimes Some(1.0);
    ErrorSd "error_sd" Size Some(0.0);
    Weight "weight" SizeAndTimes None;
    Maturity "maturity" SizeAndTimes Some(0.0);
    Recruitment "recruitment" Time Some(1.0);
    Transit "transit" Size None;
    TransitVar "transit_var" Size None;
    RecruitSize "recruit_size" None Some(0.0);
    RecruitAge "recruit_age" None Some(0.0);
    MaxAge "max_age" None Some(f64::INFINITY);
    PulseTime "pulse_time" None None;
    SpawnTime "spawn_time" None None;
    Share "share" None Some(0.0);
    Cell "cell" None None;
    MaxSize "max_size" None None;
    Concentration "concentration" None Some(f64::INFINITY);
    Steepness "steepness" None None;
}

impl Rule {
    /// Those that each gear has of its own.
    pub const OF_GEAR: [Rule; 3] = [Rule::Fishing, Rule::Kept, Rule::DiscardMortality];

    /// Whether scripts could give its name to something of their own before it was a rule, and so
    /// may still do that with no warning.
    pub fn may_be_a_users_name(self) -> bool {
        matches!(
            self,
            Rule::Concentration | Rule::Kept | Rule::DiscardMortality | Rule::Steepness
        )
    }

    /// The rule with this name or short spelling.
    pub fn named(name: &str) -> Option<Rule> {
        match name {
            "g" => Some(Rule::Growth),
            "D" => Some(Rule::Mortality),
            _ => Rule::ALL.iter().copied().find(|rule| rule.name() == name),
        }
    }
}
