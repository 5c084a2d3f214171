//! Columns of dates. The order of day and month is that which fits every date in the column.

mod spelling;

pub use spelling::{Date, Order};

use self::spelling::Spelling;
use super::cell::{self, quoted};
use super::origin::place;
use super::{Column, Origin};
use crate::diagnostic::{Error, Note, Result, codes, interrupt};

const ORDERS: [(Order, &str); 3] = [
    (Order::DayMonthYear, "dmy"),
    (Order::MonthDayYear, "mdy"),
    (Order::YearMonthDay, "ymd"),
];

impl Order {
    pub fn named(name: &str) -> Result<Self> {
        let found = ORDERS
            .iter()
            .find(|(_, known)| known.eq_ignore_ascii_case(name));
        found.map(|&(order, _)| order).ok_or_else(|| {
            let message = format!("{} is not an order of day, month and year", quoted(name));
            Error::new(
                &codes::BAD_ARGUMENT,
                message,
                "use \"dmy\", \"mdy\" or \"ymd\"",
            )
        })
    }
}

/// Whether `text` is a date in some order. Numbers between commas or spaces are taken to be cells.
pub(super) fn is_date(text: &str) -> bool {
    let Some(spelling) = Spelling::parse(text) else {
        return false;
    };
    let first = text.split_whitespace().next().unwrap_or("");
    let joined = ['-', '/', '.']
        .iter()
        .any(|&sign| first.matches(sign).count() >= 2)
        && !text.contains(',');
    let alone = text.contains(':') || first == text;
    ((joined && alone) || spelling.names_its_month() || text.contains('年'))
        && ORDERS
            .iter()
            .any(|&(order, _)| spelling.date(order).is_some())
}

/// `measure` of each date in a column, and NaN where one is missing.
pub fn measure_dates(
    column: &Column,
    origin: Option<&Origin>,
    order: Option<Order>,
    measure: fn(Date) -> f64,
    notes: &mut Vec<Note>,
) -> Result<Vec<f64>> {
    let lag = if origin.is_some_and(|origin| origin.rows.counts_from_1904) {
        DAYS_TO_1904
    } else {
        0.0
    };
    if let Some(serials) = spreadsheet_days(column, lag) {
        let first = place("dates", origin, 0);
        notes.push(Note::info(format!("the numbers from {first} on were read as a spreadsheet's dates, in which {} is 1 January 2020", 43831.0 - lag)));
        let measured = |&serial: &f64| {
            Date::of_day_number(serial + lag - SERIAL_OF_1970).map_or(f64::NAN, measure)
        };
        return Ok(serials.iter().map(measured).collect());
    }
    let dates = Dates { column, origin };
    let order = order.map_or_else(|| dates.order(notes), Ok)?;
    let measured = |index| match dates.spelling(index)? {
        None => Ok(f64::NAN),
        Some(spelling) => spelling.date(order).map(measure).ok_or_else(|| {
            let help = "correct it, or check that `order` is that of the column";
            dates.fault(index, "is not a day of the calendar in this order", help)
        }),
    };
    (0..column.len()).map(measured).collect()
}

const SERIAL_OF_1970: f64 = 25569.0;
const DAYS_TO_1904: f64 = 1462.0;

/// Dates that lost their format in a spreadsheet, from 1970 to 2099. Our own day numbers lie below.
fn spreadsheet_days(column: &Column, lag: f64) -> Option<&[f64]> {
    let Column::Numbers(numbers) = column else {
        return None;
    };
    let mut present = numbers.iter().filter(|x| !x.is_nan()).peekable();
    let dates =
        present.peek().is_some() && present.all(|x| (SERIAL_OF_1970..73051.0).contains(&(x + lag)));
    dates.then_some(numbers)
}

struct Dates<'a> {
    column: &'a Column,
    origin: Option<&'a Origin>,
}

impl Dates<'_> {
    fn text(&self, index: usize) -> String {
        match self.column {
            Column::Numbers(numbers) => cell::exact(numbers[index]),
            Column::Texts(texts) => cell::trim(texts[index].as_deref().unwrap_or("")).to_owned(),
        }
    }

    fn spelling(&self, index: usize) -> Result<Option<Spelling>> {
        interrupt::check()?;
        let text = self.text(index);
        if cell::is_no_value(&text) {
            return Ok(None);
        }
        let help = if text.parse::<f64>().is_ok() {
            "day numbers need no converting: subtract them as they are, or show the column as dates in the spreadsheet and save it again"
        } else {
            "write it like 2020-03-25, 25/3/2020 or 25 Mar 2020; if it stands for a missing date, name it in read's `missing`"
        };
        let spelling =
            Spelling::parse(&text).ok_or_else(|| self.fault(index, "is not a date", help));
        spelling.map(Some)
    }

    fn order(&self, notes: &mut Vec<Note>) -> Result<Order> {
        let orders = self.fitting_orders()?;
        let [first, .., last] = orders[..] else {
            return Ok(orders[0]);
        };
        let Some(index) = self
            .first_difference(first, orders[1])?
            .or(self.first_difference(first, last)?)
        else {
            return Ok(first);
        };
        // A short year is rarely put first, except between hyphens as in 24-06-03.
        let hyphens = self.text(index).contains('-')
            && self.spelling(index)?.is_some_and(|s| !s.names_its_month());
        let rival =
            orders[1] != Order::YearMonthDay && self.first_difference(first, orders[1])?.is_some();
        if rival || hyphens {
            let help = "say which comes first, with order = \"dmy\", \"mdy\" or \"ymd\"";
            return Err(self.fault(
                index,
                "could be more than one day, and no other date shows the order",
                help,
            ));
        }
        let (text, place) = (
            quoted(&self.text(index)),
            place("dates", self.origin, index),
        );
        notes.push(Note::info(format!(
            "{text} ({place}) was read with the year last; if it is first, give order = \"ymd\""
        )));
        Ok(first)
    }

    /// The orders in which every date exists; there is at least one.
    fn fitting_orders(&self) -> Result<Vec<Order>> {
        let mut orders: Vec<Order> = ORDERS.iter().map(|&(order, _)| order).collect();
        for index in 0..self.column.len() {
            let Some(spelling) = self.spelling(index)? else {
                continue;
            };
            orders.retain(|&order| spelling.date(order).is_some());
            if orders.is_empty() {
                let exists = ORDERS
                    .iter()
                    .any(|&(order, _)| spelling.date(order).is_some());
                let what = if exists {
                    "has day and month in another order than the dates above it"
                } else {
                    "is not a day of the calendar"
                };
                return Err(self.fault(
                    index,
                    what,
                    "correct it, and write all the dates of a column in one way",
                ));
            }
        }
        Ok(orders)
    }

    fn first_difference(&self, one: Order, other: Order) -> Result<Option<usize>> {
        for index in 0..self.column.len() {
            if self
                .spelling(index)?
                .is_some_and(|s| s.date(one) != s.date(other))
            {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    fn fault(&self, index: usize, what: &str, help: &str) -> Error {
        let (text, place) = (
            quoted(&self.text(index)),
            place("dates", self.origin, index),
        );
        Error::new(&codes::BAD_DATE, format!("{text} {what} ({place})"), help)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn days(texts: &[&str], order: Option<Order>) -> Result<Vec<f64>> {
        let column = texts.iter().copied().collect();
        measure_dates(&column, None, order, Date::day_number, &mut Vec::new())
    }

    /// 25 March 2020 began 1,585,094,400 s after 1970 did.
    const DAY: f64 = 1_585_094_400.0 / 86400.0;

    #[test]
    fn the_usual_spellings_are_one_day() {
        let spellings = [
            "2020-03-25",
            "2020/3/25",
            "20200325",
            "25/03/2020",
            "3/25/20",
            "25.3.20",
            "25-Mar-20",
            "25MAR2020",
            "March 25th, 2020",
            "Wednesday, 25 March 2020",
            "25. März 2020",
            "25 de marzo de 2020",
            "2020年3月25日",
            "2020-03-25T00:00:00Z",
            "3/25/2020 12:00:00 AM",
            "2020-03-25 00:00:00.000+01:00",
        ];
        for text in spellings {
            assert_eq!(days(&[text], None).unwrap(), [DAY], "{text}");
        }
        assert_eq!(days(&["3/25/2020 6:00 pm"], None).unwrap(), [DAY + 0.75]);
    }

    #[test]
    fn the_column_settles_the_order_or_the_user_must() {
        assert_eq!(
            days(&["01/04/2020", "25/03/2020"], None).unwrap(),
            [DAY + 7.0, DAY]
        );
        assert_eq!(
            days(&["04/01/2020"], Some(Order::MonthDayYear)).unwrap(),
            [DAY + 7.0]
        );
        assert_eq!(days(&["01/01/1970"], None).unwrap(), [0.0]);
        for doubtful in ["01/04/2020", "1/4/20", "20-03-25"] {
            assert!(
                days(&[doubtful], None)
                    .unwrap_err()
                    .help()
                    .contains("order")
            );
        }
        let mixed = days(&["25/03/2020", "03/25/2020"], None).unwrap_err();
        assert!(mixed.message().contains("row 2"));
    }

    #[test]
    fn a_spreadsheets_day_numbers_are_dates() {
        let (serials, mut notes) = (Column::from(vec![43831.0, 44014.0, 73050.5]), Vec::new());
        let years = measure_dates(&serials, None, None, Date::decimal_year, &mut notes);
        assert_eq!(years.unwrap(), [2020.0, 2020.5, 2099.0 + 364.5 / 365.0]);
        assert_eq!(notes.len(), 1);
    }

    #[test]
    fn the_calendar_is_kept() {
        let ends = days(&["31/12/68", "1/1/69", "NA"], None).unwrap();
        assert_eq!(ends[..2], [36159.0, -365.0]);
        assert!(ends[2].is_nan());
        assert!(days(&["2000-02-29"], None).is_ok());
        for text in [
            "1900-02-29",
            "2021-04-31",
            "43915",
            "soon",
            "2020-03",
            "2020-03-25 25:00",
        ] {
            assert!(days(&[text], None).is_err(), "{text}");
        }
        let column = ["2020-07-02", "2021-01-01"].into_iter().collect();
        let years = measure_dates(&column, None, None, Date::decimal_year, &mut Vec::new());
        assert_eq!(years.unwrap(), [2020.5, 2021.0]);
    }
}
