//! Small random damage to scripts and files.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::Random;
use super::models::WILD_NUMBERS;

const ODD_WORDS: &[&str] = &[
    "", "(", ")", "[]", "{", "}", "\"", ",", "..", "~", "=", "-", "^", "\n", "if", "model",
    "missing", "true", "é", "−", "\u{a0}", "\0",
];
const ODD_BYTES: &[&[u8]] = &[
    b"",
    b",",
    b";",
    b"\t",
    b"\"",
    b"\r",
    b"\n",
    b"-",
    b"NA",
    b"e999",
    b"\0",
    b"\xff\xfe",
    b"\xc3",
];

/// Most damage keeps the syntax whole, so that it reaches the solvers.
pub fn script(text: &str, random: &mut Random) -> Vec<u8> {
    let mut words = words(text);
    for _ in 0..random.random_range(1..=3) {
        let (starts, choices): (fn(char) -> bool, _) = match random.random_range(0..8) {
            0..4 => (|c| c.is_ascii_digit(), WILD_NUMBERS.to_vec()),
            4..6 => {
                let mut names = words.clone();
                names.retain(|word| word.starts_with(char::is_alphabetic));
                (char::is_alphabetic, names)
            }
            6 => (|_| true, ODD_WORDS.to_vec()),
            _ => return bytes(words.concat().into(), random),
        };
        let places = Vec::from_iter((0..words.len()).filter(|&i| words[i].starts_with(starts)));
        if let (Some(&place), Some(word)) = (places.choose(random), choices.choose(random)) {
            words[place] = word;
        }
    }
    words.concat().into()
}

/// Names, numbers and single other characters. Comments are dropped, as damage there does nothing.
fn words(text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let belongs = |c: char| match first {
            '#' => c != '\n',
            '0'..='9' => c.is_ascii_digit() || c == '.',
            _ => c.is_alphanumeric() || c == '_',
        };
        let length = rest.find(|c| !belongs(c)).unwrap_or(rest.len());
        let word;
        (word, rest) = rest.split_at(length.max(first.len_utf8()));
        words.extend((first != '#').then_some(word));
    }
    words
}

pub fn bytes(mut bytes: Vec<u8>, random: &mut Random) -> Vec<u8> {
    for _ in 0..random.random_range(1..=4) {
        let start = random.random_range(0..=bytes.len());
        let end = bytes.len().min(start + random.random_range(0..8));
        let replacement = match random.random_range(0..10) {
            0 => return bytes[..start].to_vec(),
            1..3 => bytes[start..end].repeat(random.random_range(2..50)),
            3..6 => (start..end).map(|_| random.random()).collect(),
            _ => ODD_BYTES.choose(random).unwrap().to_vec(),
        };
        bytes.splice(start..end, replacement);
    }
    bytes
}
