//! Plots as files.

use super::{Request, drawn};
use crate::diagnostic::wording::first_few;
use crate::diagnostic::{Note, Result};
use crate::output::plot::Figure;
use crate::script::Value;
use crate::script::builtins::Call;

/// The bytes of a file with this ending, if it is that of a picture. They show a plot as it
/// stands, or else the plot of the value.
pub fn picture(call: &Call, value: &Value, ending: &str) -> Option<Result<Vec<u8>>> {
    let encode: fn(&Figure) -> Result<Vec<u8>> = match ending {
        "svg" => |figure| Ok(figure.to_svg().into_bytes()),
        "png" => Figure::to_png,
        "pdf" => Figure::to_pdf,
        _ => return None,
    };
    let written = call.written("x").unwrap_or("");
    Some(
        drawn(Request::plain(call), value, written, &[]).and_then(|figure| {
            warn_of_crowding(call, &figure);
            // An SVG leaves the choice of fonts to whatever shows it.
            if ending != "svg" {
                warn_of_letters(call, &figure)?;
            }
            encode(&figure)
        }),
    )
}

fn warn_of_crowding(call: &Call, figure: &Figure) {
    let texts = Vec::from_iter(
        figure
            .crowded_out()
            .iter()
            .map(|text| format!("\"{text}\"")),
    );
    if !texts.is_empty() {
        call.note(Note::warning(format!(
            "the picture cuts short or leaves out {} for want of room; use fewer words, \
             or give `plot` a larger `width` or `height` or a smaller `font_size`",
            first_few(texts)
        )));
    }
}

fn warn_of_letters(call: &Call, figure: &Figure) -> Result<()> {
    let letters = figure.letters_without_font()?;
    let named = |&letter: &char| format!("{letter} (U+{:04X})", u32::from(letter));
    if !letters.is_empty() {
        call.note(Note::warning(format!(
            "no font on this computer has {}, so the picture shows boxes in their place; \
             install a font for that script, such as one of the Noto family, or save as .svg",
            first_few(letters.iter().map(named).collect())
        )));
    }
    Ok(())
}
