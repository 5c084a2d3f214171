//! What a sample's shape asks of growth and mortality, after Barry and Tegner (1990), and what else
//! could have caused it.

use crate::diagnostic::Note;
use crate::diagnostic::wording::significant;
use crate::population::shape::{Kind, Landmarks, sizes_in_words};

/// "Flat" means little if a change of this share could have gone unseen.
const LARGE_CHANGE: f64 = 0.75;

/// What there is to say of a sample beyond its landmarks.
pub struct Remarks {
    pub sparse_below: Option<f64>,
    pub first_is_inner: bool,
    /// The size beyond which there are too many animals for constant Z and K, if no clear mode lies there.
    pub long_tail: Option<f64>,
}

pub fn of_sample(landmarks: &Landmarks, remarks: &Remarks) -> String {
    let kind = landmarks.kind;
    let inner = (kind == Kind::Bimodal && remarks.first_is_inner).then(|| {
        "Numbers rise to the first mode, which points to a year class, or to gear \
         that misses smaller animals."
            .to_owned()
    });
    let sparse = remarks.sparse_below.map(|size| {
        format!(
            "Animals below {} look under-sampled, so nothing is read into their scarcity.",
            sizes_in_words(&[size])
        )
    });
    let tail = remarks.long_tail.map(|size| {
        format!(
            "More animals lie beyond {} than constant Z and K would leave, so Z/K falls with size, \
             or differs between animals.",
            sizes_in_words(&[size])
        )
    });
    let always = [
        finding(landmarks, tail.is_some()),
        requirement(kind).to_owned(),
        other_causes(kind).to_owned(),
    ];
    let sentences: Vec<String> = always
        .into_iter()
        .chain(tail)
        .chain(inner)
        .chain(sparse)
        .collect();
    sentences.join(" ")
}

fn finding(landmarks: &Landmarks, has_long_tail: bool) -> String {
    let modes = sizes_in_words(&landmarks.modes);
    match landmarks.kind {
        Kind::Flat => "Numbers neither rise nor fall by more than sampling noise, until the \
            largest sizes, where animals stop growing."
            .to_owned(),
        Kind::GrowthDominated => format!(
            "Numbers rise to a mode near {modes}. The fall beyond it is short enough to come from \
             animals stopping at different sizes."
        ),
        Kind::MortalityDominated => "Numbers fall with size, and no later mode stands out from \
            sampling noise."
            .to_owned(),
        Kind::Unimodal => format!(
            "Numbers rise to a mode near {modes}, and then fall over a longer stretch than the \
             usual spread of final sizes explains."
        ),
        Kind::Bimodal if has_long_tail => {
            format!("Numbers fall, level out, and seem to rise again, with modes near {modes}.")
        }
        Kind::Bimodal | Kind::Multimodal => format!(
            "There are modes near {modes}, and sampling noise does not explain the low numbers near {}.",
            sizes_in_words(&landmarks.troughs)
        ),
    }
}

fn requirement(kind: Kind) -> &'static str {
    match kind {
        Kind::Flat => {
            "In a steady population, mortality must then about match the slowing of growth: Z/K is near 1."
        }
        Kind::GrowthDominated => {
            "In a steady population, growth must then slow faster than animals die: Z/K is below 1."
        }
        Kind::MortalityDominated => {
            "In a steady population, mortality must then outweigh the slowing of growth: Z/K is above 1."
        }
        Kind::Unimodal => {
            "Constant Z and K cannot give an inner mode. In a steady population, Z/K must rise \
             through 1 there, as when fishing or old age strikes the larger animals."
        }
        Kind::Bimodal => {
            "Constant Z and K cannot give two modes. For them to last, Z/K must fall through 1 at \
             the dip: either mortality falls with size, or growth speeds up before it slows."
        }
        Kind::Multimodal => {
            "In a steady population, Z/K would have to cross 1 at every mode and dip, which is seldom plausible."
        }
    }
}

fn other_causes(kind: Kind) -> &'static str {
    match kind {
        Kind::Flat => {
            "A gentle slope or hump, or a fall offset by gear that favours large animals, would look the same."
        }
        Kind::GrowthDominated => {
            "Recruitment that has failed lately, gear that favours large animals, or heavy \
             mortality that starts at the mode would look the same."
        }
        Kind::MortalityDominated => {
            "Recruitment that has risen lately, or large animals that leave or escape the gear, \
             would look the same, and a small mode of old animals can be missed."
        }
        Kind::Unimodal => {
            "One strong year class would look the same, but would move on in a later sample. A \
             mortality-dominated population also looks like this if the gear misses some animals \
             up to the mode."
        }
        Kind::Bimodal => {
            "A pulse of recruits would look the same, but its mode would move and fade in a later \
             sample. The dip may also be of animals that hide or live elsewhere."
        }
        Kind::Multimodal => {
            "Pulses of recruits are the likelier cause: their modes move and fade in later samples, \
             and pulse_data can fit them. If animals were caught in clumps, give `effective_n`."
        }
    }
}

pub fn faint_mode(size: f64) -> Note {
    Note::warning(format!(
        "the mode near {} rests on few animals: a level tail would give such a rise in up to 1 sample in 5",
        sizes_in_words(&[size])
    ))
}

/// `unseen` is the least change across the middle sizes that the sample would be likely to show.
pub fn doubt(kind: Kind, unseen: f64) -> Option<Note> {
    (kind == Kind::Flat && (unseen > LARGE_CHANGE || unseen == 0.0)).then(|| {
        let change = match unseen {
            0.0 => "any change".to_owned(),
            _ => format!("a change of {}%", significant(100.0 * unseen, 2)),
        };
        Note::warning(format!(
            "this sample may look flat only because it is small: {change} in numbers across its middle sizes could go unseen"
        ))
    })
}
