//! How large data may be. The limits lie far above real use, and stop a slip before it fills memory.

use crate::diagnostic::{Error, Result, codes};

pub struct Limit {
    pub most: usize,
    /// The limit in words.
    spelled: &'static str,
    help: &'static str,
}

const SPLIT_IT: &str =
    "keep only the rows and columns that you need, or count the sizes in bins first";

pub const FILE_BYTES: Limit = Limit {
    most: 800_000_000,
    spelled: "800 MB",
    help: SPLIT_IT,
};

pub const JSON_BYTES: Limit = Limit {
    most: 200_000_000,
    spelled: "200 MB of JSON",
    help: "use CSV for large tables",
};

pub const WORKBOOK_BYTES: Limit = Limit {
    most: 100_000_000,
    spelled: "100 MB of workbook",
    help: "save the sheet as CSV",
};

pub const UNPACKED_BYTES: Limit = Limit {
    most: 400_000_000,
    spelled: "400 MB of workbook, once unpacked",
    help: "save the sheet as CSV",
};

pub const SHEET_CELLS: Limit = Limit {
    most: 10_000_000,
    spelled: "10 million cells in a sheet",
    help: "save the sheet as CSV",
};

/// Excel has no more below a header.
pub const SAVED_ROWS: Limit = Limit {
    most: 1_048_575,
    spelled: "1,048,575 rows in a workbook",
    help: "save it as .csv",
};

pub const SAVED_COLUMNS: Limit = Limit {
    most: 16_384,
    spelled: "16,384 columns in a workbook",
    help: "save it as .csv",
};

/// More numbers might make a file that is too large to read again.
pub const SAVED_CELLS: Limit = Limit {
    most: 5_000_000,
    spelled: "5 million cells in a saved workbook",
    help: "save it as .csv",
};

pub const CELLS: Limit = Limit {
    most: 200_000_000,
    spelled: "200 million cells",
    help: SPLIT_IT,
};

pub const COLUMNS: Limit = Limit {
    most: 20_000,
    spelled: "20,000 columns",
    help: "put each animal or bin on a row of its own",
};

pub const BINS: Limit = Limit {
    most: 100_000,
    spelled: "100,000 bins",
    help: "use wider bins, and check that their width is in the unit of the sizes and that no size is mistyped",
};

impl Limit {
    pub fn check(&self, amount: usize, subject: &str) -> Result<()> {
        if amount <= self.most {
            return Ok(());
        }
        let message = format!("{subject} is over the limit of {}", self.spelled);
        Err(Error::new(&codes::OVER_LIMIT, message, self.help))
    }
}
