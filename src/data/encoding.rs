//! Bytes to text, for data files and scripts alike. What a file declares wins; then comes the
//! encoding that the user names, then UTF-8, and a guess at a code page only if all those fail.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::diagnostic::{Error, Result, codes};

/// How many bytes a guess looks at.
const SAMPLE: usize = 1 << 16;

/// The text in `bytes`, without its byte-order mark. Line ends are left as they are.
pub fn decode(bytes: &[u8], encoding: Option<&str>) -> Result<String> {
    Ok(Decoded::new(bytes, encoding)?.text.into_owned())
}

pub(super) struct Decoded<'a> {
    pub text: Cow<'a, str>,
    /// The code page, if it had to be guessed.
    pub guessed: Option<&'static str>,
}

impl<'a> Decoded<'a> {
    pub fn of_file(bytes: &'a [u8], file: &str, label: Option<&str>) -> Result<Self> {
        Self::new(bytes, label).map_err(|error| {
            let message = format!("cannot read {file}: {}", error.message());
            Error::new(&codes::BAD_ENCODING, message, error.help())
        })
    }

    fn new(bytes: &'a [u8], label: Option<&str>) -> Result<Self> {
        let named = label.map(encoding_called).transpose()?;
        let (known, body) = match Encoding::for_bom(bytes) {
            Some((declared, mark)) => (Some(declared), &bytes[mark..]),
            None => (unmarked_utf16(bytes).or(named), bytes),
        };
        let known = known.or_else(|| str::from_utf8(body).is_ok().then_some(UTF_8));
        if known.is_none() && is_mostly_utf8(body) && !body.contains(&0) {
            let guessed = Some("UTF-8 with some windows-1252");
            return Ok(Self {
                text: mend_utf8(body).into(),
                guessed,
            });
        }
        let encoding = known.unwrap_or_else(|| guess_code_page(body));
        let (text, damaged) = encoding.decode_without_bom_handling(body);
        if text.contains('\0') {
            let help = "save it again as plain text or CSV, in UTF-8";
            let message = "the file is not text, or is in an encoding that sfm does not read";
            return Err(Error::new(&codes::BAD_ENCODING, message, help));
        }
        if damaged {
            return Err(not_valid(&text, encoding));
        }
        let guessed = known.is_none().then(|| encoding.name());
        Ok(Self { text, guessed })
    }
}

/// Takes the names that browsers know, and those of R, Python and Windows.
fn encoding_called(label: &str) -> Result<&'static Encoding> {
    let label = label.trim().to_lowercase().replace('_', "-");
    let spelling = match label.as_str() {
        "utf-8-sig" | "utf-8-bom" => "utf-8",
        "utf16" | "utf-16-le" => "utf-16le",
        "utf-16-be" => "utf-16be",
        "latin-1" | "ansi" => "latin1",
        "mac-roman" | "macroman" => "macintosh",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "cp874" => "windows-874",
        other => other,
    };
    Encoding::for_label_no_replacement(spelling.as_bytes()).ok_or_else(|| {
        let help = "use a name such as \"utf-8\", \"utf-16\", \"windows-1252\", \"macintosh\" or \"shift_jis\"";
        let message = format!("there is no encoding called \"{label}\"");
        Error::new(&codes::BAD_ENCODING, message, help)
    })
}

/// In UTF-16 every digit and separator has a zero byte, always on the same side.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(SAMPLE)].chunks_exact(2);
    let zeros = |side: usize| pairs.clone().filter(|pair| pair[side] == 0).count();
    let mostly = |side: usize| zeros(side) > pairs.len() / 4 && zeros(side) > 8 * zeros(1 - side);
    let sides = [(1, UTF_16LE), (0, UTF_16BE)];
    sides.into_iter().find(|s| mostly(s.0)).map(|s| s.1)
}

/// As when rows from another computer were added to the file.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut letters, mut faults) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        letters += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        faults += chunk.invalid().len();
    }
    letters > 2 * faults
}

fn mend_utf8(bytes: &[u8]) -> String {
    let pieces = bytes.utf8_chunks().flat_map(|chunk| {
        let (stray, _) = WINDOWS_1252.decode_without_bom_handling(chunk.invalid());
        [Cow::from(chunk.valid()), stray]
    });
    pieces.collect()
}

fn guess_code_page(bytes: &[u8]) -> &'static Encoding {
    let lines = bytes.split_inclusive(|&byte| byte == b'\n' || byte == b'\r');
    let telling = lines.filter(|line| !line.is_ascii()).flatten();
    let sample: Vec<u8> = telling.copied().take(SAMPLE).collect();
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, sample.len() < SAMPLE);
    let guess = detector.guess(None, Utf8Detection::Deny);

    // A few lone accents or signs such as µ are too little for the detector to go on.
    let lone = sample.windows(2).all(|p| p[0] < 0x80 || p[1] < 0x80);
    let western = |byte: &u8| {
        byte.is_ascii() || matches!(byte, 0x91..=0x97 | 0xa0 | 0xb0 | 0xb1 | 0xb5 | 0xbf..)
    };
    let central = guess == encoding_rs::WINDOWS_1250 || guess == encoding_rs::WINDOWS_1254;
    if lone && !central && sample.iter().all(western) {
        return WINDOWS_1252;
    }
    guess
}

fn not_valid(text: &str, encoding: &'static Encoding) -> Error {
    let before = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or("");
    let line = 1 + before.matches('\n').count();
    Error::new(
        &codes::BAD_ENCODING,
        format!("line {line} is not valid {} text", encoding.name()),
        "save the file again as UTF-8 or, for a data file, give read its true `encoding`",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "größe,µ\n1,2\n";

    #[test]
    fn unicode_is_read_with_or_without_a_mark() {
        for text in [TEXT.to_owned(), format!("\u{feff}{TEXT}")] {
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes, None).unwrap(), TEXT);
            }
        }
    }

    #[test]
    fn code_pages_are_guessed_or_named() {
        let samples = [
            (WINDOWS_1252, TEXT),
            (WINDOWS_1252, "size µm\n3\n"),
            (encoding_rs::WINDOWS_1251, "длина,возраст\n1,2\n"),
            (encoding_rs::SHIFT_JIS, "体長,年齢,調査の場所\n1,2,3\n"),
        ];
        for (encoding, text) in samples {
            let bytes = encoding.encode(text).0;
            assert_eq!(decode(&bytes, None).unwrap(), text);
            assert_eq!(decode(&bytes, Some(encoding.name())).unwrap(), text);
        }
    }

    #[test]
    fn a_stray_byte_leaves_the_rest_as_utf8() {
        let bytes = [TEXT.as_bytes(), b"caf\xe9"].concat();
        assert_eq!(decode(&bytes, None).unwrap(), format!("{TEXT}café"));
    }

    #[test]
    fn what_is_not_text_is_refused() {
        let error = decode(b"a\nb\xff\n", Some("utf-8")).unwrap_err();
        assert!(error.message().contains("line 2"));
        assert!(decode(b"\x7fELF\x02\x01\0\0\0\0\0\0", None).is_err());
        assert!(decode(b"a", Some("klingon")).is_err());
    }
}
