//! Files to tables, and tables to the data sets that likelihoods read.

mod encoding;
mod origin;
mod sets;
mod table;

pub use encoding::decode;
pub use origin::{Origin, Rows};
pub use sets::{AgeData, DataSet, Method, PulseData, SizeData, TagData};
pub use table::{Column, Table, Texts};
