//! Files to tables, and tables to the data sets that likelihoods read.

mod cell;
mod dates;
mod encoding;
mod files;
pub mod json;
mod limits;
mod origin;
mod read;
mod sets;
mod table;
mod transit;
mod values;
mod workbook;
mod write;

pub use cell::Decimal;
pub use dates::{Date, Order, measure_dates};
pub use encoding::decode;
pub use files::{read_file, write_atomically};
pub use origin::{Origin, Rows};
pub use read::{Missing, ReadOptions, Separator, Sheet, read_table};
pub use sets::{
    AgeData, Binning, Catch, DataSet, Method, PulseData, RowData, SeriesData, SizeData, Sizes,
    TagData, bin_of, check_bin_count, tidy, unit_warnings,
};
pub use table::{Column, Table, Texts};
pub use transit::transit_times;
pub use values::Values;
pub use workbook::to_xlsx;
pub use write::to_csv;
