//! One date as it is written, split into its three fields and its time of day.

/// The order of a date's fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    DayMonthYear,
    MonthDayYear,
    YearMonthDay,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Date {
    year: u32,
    month: u32,
    day: u32,
    /// The part of the day that has passed.
    clock: f64,
}

impl Date {
    /// Days since the start of 1 January 1970.
    pub fn day_number(self) -> f64 {
        let days_before = |year: u32| {
            let past = f64::from(year) - 1.0;
            365.0 * past + (past / 4.0).floor() - (past / 100.0).floor() + (past / 400.0).floor()
        };
        days_before(self.year) - days_before(1970) + self.day_of_year()
    }

    /// Whether the text is a day of the calendar, written as 2020-03-25.
    pub fn is_iso(text: &str) -> bool {
        let fits =
            |(byte, form): (u8, &u8)| byte == *form || *form == b'0' && byte.is_ascii_digit();
        let date = || Spelling::parse(text)?.date(Order::YearMonthDay);
        text.len() == 10 && text.bytes().zip(b"0000-00-00").all(fits) && date().is_some()
    }

    /// The inverse of `day_number`, from 1970 on.
    pub(super) fn of_day_number(days: f64) -> Option<Self> {
        let earliest = 1970 + (days / 366.0) as u32;
        let months =
            (earliest..earliest + 2).flat_map(|year| (1..=12).map(move |month| (year, month)));
        let starts = months.map(|(year, month)| Self {
            year,
            month,
            day: 1,
            clock: 0.0,
        });
        let start = starts.rev().find(|start| start.day_number() <= days)?;
        let since = days - start.day_number();
        Some(Self {
            day: 1 + since as u32,
            clock: since.fract(),
            ..start
        })
    }

    pub fn decimal_year(self) -> f64 {
        let length = 337 + month_length(self.year, 2);
        f64::from(self.year) + self.day_of_year() / f64::from(length)
    }

    fn day_of_year(self) -> f64 {
        let before: u32 = (1..self.month)
            .map(|month| month_length(self.year, month))
            .sum();
        f64::from(before + self.day - 1) + self.clock
    }
}

fn month_length(year: u32, month: u32) -> u32 {
    let divides = |n| year.is_multiple_of(n);
    match month {
        2 => 28 + u32::from(divides(4) && (!divides(100) || divides(400))),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

#[derive(Clone, Copy, Debug)]
enum Field {
    Number { value: u32, digits: usize },
    Month(u32),
}

/// A date whose order may not be known yet.
#[derive(Clone, Copy, Debug)]
pub struct Spelling {
    fields: [Field; 3],
    clock: f64,
}

impl Spelling {
    pub fn parse(text: &str) -> Option<Self> {
        const LONGEST: usize = 64;
        if text.len() > LONGEST || !text.bytes().any(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let (date, clock) = without_clock(text)?;
        let mut fields = Vec::with_capacity(3);
        for token in tokens(date) {
            match token.parse() {
                Ok(value) if token.len() == 8 && fields.is_empty() => {
                    let parts = [(value / 10000, 4), (value / 100 % 100, 2), (value % 100, 2)];
                    fields.extend(parts.map(|(value, digits)| Field::Number { value, digits }));
                }
                Ok(value) => fields.push(Field::Number {
                    value,
                    digits: token.len(),
                }),
                Err(_) => fields.extend(word_field(&token.to_lowercase())?),
            }
        }
        let fields = fields.try_into().ok()?;
        Some(Self { fields, clock })
    }

    /// The order that the spelling itself shows, by a year in full or a month in letters.
    pub fn own_order(&self) -> Option<Order> {
        match self.fields {
            [Field::Number { digits: 4, .. }, ..] => Some(Order::YearMonthDay),
            [Field::Month(_), ..] => Some(Order::MonthDayYear),
            [_, Field::Month(_), Field::Number { digits: 4, .. }] => Some(Order::DayMonthYear),
            _ => None,
        }
    }

    pub fn names_its_month(&self) -> bool {
        self.fields
            .iter()
            .any(|field| matches!(field, Field::Month(_)))
    }

    /// The date, if there is such a day. `order` counts only if the spelling has none of its own.
    pub fn date(&self, order: Order) -> Option<Date> {
        let [a, b, c] = self.fields;
        let (year, month, day) = match self.own_order().unwrap_or(order) {
            Order::DayMonthYear => (c, b, a),
            Order::MonthDayYear if matches!(b, Field::Month(_)) => (c, b, a),
            Order::MonthDayYear => (c, a, b),
            Order::YearMonthDay => (a, b, c),
        };
        let year = match year {
            Field::Number {
                value: value @ 1000..3000,
                digits: 4,
            } => value,
            Field::Number { value, digits: 2 } => value + if value >= 69 { 1900 } else { 2000 },
            _ => return None,
        };
        let (Field::Month(month)
        | Field::Number {
            value: month,
            digits: 1 | 2,
        }) = month
        else {
            return None;
        };
        let Field::Number {
            value: day,
            digits: 1 | 2,
        } = day
        else {
            return None;
        };
        let exists = (1..=12).contains(&month) && (1..=month_length(year, month)).contains(&day);
        exists.then_some(Date {
            year,
            month,
            day,
            clock: self.clock,
        })
    }
}

/// Runs of digits and runs of letters, and any other sign that no date has.
fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    let is_gap = |c: char| c.is_whitespace() || "-–/.,'年月日".contains(c);
    std::iter::from_fn(move || {
        text = text.trim_start_matches(is_gap);
        let digits = text.chars().next()?.is_ascii_digit();
        let end = text.find(|c: char| is_gap(c) || c.is_ascii_digit() != digits);
        let token;
        (token, text) = text.split_at(end.unwrap_or(text.len()));
        Some(token)
    })
}

/// A month; or no field, for a word that may stand in a date; or `None` for any other word.
fn word_field(word: &str) -> Option<Option<Field>> {
    // English, German, French, Spanish, Portuguese, Italian and Dutch.
    const MONTHS: [&str; 12] = [
        "january januar jänner janvier enero janeiro gennaio januari",
        "february februar février fevrier febrero fevereiro febbraio februari",
        "march märz mrz mars marzo março maart mrt",
        "april avril abril aprile",
        "may mai mayo maio maggio mei",
        "june juni juin junio junho giugno",
        "july juli juillet julio julho luglio",
        "august août aout agosto augustus",
        "september septembre septiembre setembro settembre",
        "october oktober octobre octubre outubro ottobre",
        "november novembre noviembre novembro",
        "december dezember décembre diciembre dezembro dicembre",
    ];
    const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
    let shortens =
        |names: &str| word.len() >= 3 && names.split(' ').any(|name| name.starts_with(word));
    let mut months = (1..).zip(MONTHS).filter(|(_, names)| shortens(names));
    match (months.next(), months.next()) {
        (Some((month, _)), None) => Some(Some(Field::Month(month))),
        _ => (shortens(WEEKDAYS)
            || ["st", "nd", "rd", "th", "er", "of", "de", "at", "t"].contains(&word))
        .then_some(None),
    }
}

/// Splits off a time such as `14:30`, `2:30:05 PM` or `14:30:00+01:00`, and ignores its zone.
fn without_clock(text: &str) -> Option<(&str, f64)> {
    let Some((before, after)) = text.split_once(':') else {
        return Some((text, 0.0));
    };
    let date = before.trim_end_matches(|c: char| c.is_ascii_digit());
    let hour: u32 = before[date.len()..].parse().ok()?;
    let end = after.find(|c: char| !c.is_ascii_digit() && c != ':' && c != '.');
    let (rest, suffix) = after.split_at(end.unwrap_or(after.len()));
    let (minute, second) = rest.split_once(':').unwrap_or((rest, "0"));
    let (minute, second): (u32, f64) = (minute.parse().ok()?, second.parse().ok()?);
    let suffix = suffix.trim().to_lowercase().replace('.', "");
    let hour = match suffix.split_whitespace().next() {
        Some("am") if hour <= 12 => hour % 12,
        Some("pm") if hour <= 12 => hour % 12 + 12,
        _ => hour,
    };
    let is_zone = suffix.len() <= 12 && !suffix.contains([',', ';', '|', '\t']);
    let seconds = (f64::from(hour) * 60.0 + f64::from(minute)) * 60.0 + second;
    (is_zone && hour < 24 && minute < 60 && second < 61.0).then_some((date, seconds / 86400.0))
}
