//! Why a model's distribution has its shape, in words.

use crate::diagnostic::wording::{listed, significant};
use crate::model::{Model, Rule};

use super::balance::{Balance, End, Rates};
use super::{Kind, Landmarks, Trend};

/// Longer lists of sizes are cut short.
const MOST_LISTED: usize = 6;

/// "size 30", "sizes 0 and 97.2".
pub fn sizes_in_words(sizes: &[f64]) -> String {
    let mut shown: Vec<String> = sizes.iter().map(|&size| short(size)).collect();
    shown.dedup();
    let noun = if shown.len() == 1 { "size" } else { "sizes" };
    if shown.len() > MOST_LISTED {
        let others = shown.split_off(MOST_LISTED - 1).len();
        shown.push(format!("{others} others"));
    }
    format!("{noun} {}", listed(shown))
}

fn short(x: f64) -> String {
    significant(x, 3)
}

pub fn of_balance(balance: &Balance, landmarks: &Landmarks) -> Vec<String> {
    let is_smooth = balance.jumps.is_empty() && !matches!(balance.end, End::Halt(_));
    let mut sentences = match is_smooth {
        true => vec![reason(landmarks)],
        false => vec![reason_with_jumps(balance)],
    };
    if let Some(&(size, _)) = balance.runs.first()
        && size > balance.curve[0].size
    {
        sentences.push(format!("Below size {}, numbers are level.", short(size)));
    }
    sentences.push(format!(
        "Mortality D is {}, and the slowing of growth, -g', is {}.",
        course(balance, |rates| rates.death),
        course(balance, |rates| rates.slowing)
    ));
    sentences.extend(ending(balance));
    sentences
}

/// What the differences between animals make of the average animal's shape. Modes below
/// `first_size` are those of the recruits.
pub fn of_variation(average: &Landmarks, whole: &Landmarks, first_size: f64) -> String {
    let pattern = |modes: &[f64]| (modes.len(), modes.first().map(|&mode| mode <= first_size));
    if whole.modes.is_empty() {
        return "Animals differ in their traits, so the end of the distribution is a slope, not a cliff.".to_owned();
    }
    let modes = sizes_in_words(&whole.modes);
    if pattern(&average.modes) == pattern(&whole.modes) {
        return format!(
            "That is for an average animal; with the differences between animals, numbers peak at {modes}."
        );
    }
    let dips = match &whole.troughs[..] {
        [] => String::new(),
        troughs => format!(", and dips at {}", sizes_in_words(troughs)),
    };
    format!(
        "But the differences between animals change the picture: only the average animal is {}. \
         Slow and fast growers strike different balances, and the population as a whole peaks at {modes}{dips}.",
        average.kind.name()
    )
}

fn reason(landmarks: &Landmarks) -> String {
    let turning = sizes_in_words(&landmarks.turning);
    match landmarks.kind {
        Kind::Flat => "Slowing growth crowds animals together exactly as fast as death thins them \
            out, so every size is equally common."
            .to_owned(),
        Kind::GrowthDominated => "Slowing growth crowds animals together faster than death thins \
            them out, so numbers rise with size."
            .to_owned(),
        Kind::MortalityDominated => "Death thins animals out faster than slowing growth can crowd \
            them together, so numbers fall with size."
            .to_owned(),
        Kind::Bimodal => format!(
            "Up to {turning}, death outweighs the slowing of growth, and numbers fall. Beyond it, \
             growth slows faster than animals die, and the survivors gather in a second mode."
        ),
        Kind::Unimodal => format!(
            "Up to {turning}, growth slows faster than animals die, and numbers rise. Beyond it, \
             death outweighs the slowing of growth, and numbers fall."
        ),
        Kind::Multimodal => format!(
            "Numbers rise where growth slows faster than animals die, and fall elsewhere. The \
             balance tips at {turning}."
        ),
    }
}

fn reason_with_jumps(balance: &Balance) -> String {
    let step = |&(size, trend): &(f64, Trend)| match trend {
        Trend::Rising => format!("rise from size {}", short(size)),
        Trend::Falling => format!("fall from size {}", short(size)),
    };
    let mut steps: Vec<String> = balance.runs.iter().take(MOST_LISTED).map(step).collect();
    if balance.runs.len() > MOST_LISTED {
        steps.push("so on".to_owned());
    }
    let jumps = match &balance.jumps[..] {
        [] => String::new(),
        jumps => format!(" Growth jumps at {}.", sizes_in_words(jumps)),
    };
    format!(
        "Numbers rise where growth drops, or slows faster than animals die, and fall where it \
         leaps, or death outweighs its slowing.{jumps} So numbers {}.",
        listed(steps)
    )
}

/// "0.3 throughout", or "4 at first and 0.027 at the end".
fn course(balance: &Balance, rate: impl Fn(&Rates) -> f64) -> String {
    /// The curve stops just short of its ends, where a rate of 0 shows as less than this share of a typical one.
    const NIL: f64 = 1e-6;
    let typical = rate(&balance.curve[balance.curve.len() / 2]).abs();
    let shown = |rates| match rate(rates) {
        value if value.abs() < NIL * typical => short(0.0),
        value => short(value),
    };
    let first = shown(&balance.curve[0]);
    if balance.curve.iter().all(|rates| shown(rates) == first) {
        return format!("{first} throughout");
    }
    let last = shown(&balance.curve[balance.curve.len() - 1]);
    format!("{first} at first and {last} at the end")
}

fn ending(balance: &Balance) -> Option<String> {
    let size = short(balance.end.size());
    Some(match balance.end {
        End::Asymptote(_) if balance.runs.last()?.1 == Trend::Rising => {
            format!("Old animals pile up just below the asymptote, {size}.")
        }
        End::Asymptote(_) => return None,
        End::Halt(_) => format!("Growth stops short at size {size}, and all who get there stay."),
        End::OldAge(_) => format!("Life ends at max_age, at size {size}."),
        End::Dwindling(_) => format!(
            "Growth has no asymptote, so the shape is read up to size {size}, which very few pass."
        ),
    })
}

/// What the balance leaves out.
pub fn caveats(model: &Model, stage: Option<&str>) -> Vec<String> {
    let switches = model.stages().iter().any(|stage| !stage.exits.is_empty());
    let of_stage = stage.filter(|_| switches).map(|name| {
        format!(
            "The kind is that of an animal that lives by the rules of stage {name} all its life; \
             the modes and troughs also count those that switch."
        )
    });
    let of_gear = model.declares(Rule::Selectivity).then(|| {
        "This is the shape of the population; selectivity may give a sample another.".to_owned()
    });
    of_stage.into_iter().chain(of_gear).collect()
}

pub fn of_classes(landmarks: &Landmarks) -> String {
    let peaks = match &landmarks.modes[..] {
        [] => "the two cancel, and all classes hold the same number".to_owned(),
        modes => format!("numbers peak at {}", sizes_in_words(modes)),
    };
    format!(
        "In a delay model the shape is read from the numbers in the classes. They rise where the \
         time to cross a class lengthens faster than deaths thin the animals out, and fall \
         elsewhere. Here {peaks}."
    )
}
