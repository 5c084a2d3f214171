//! The integration tests, which run the `sfm` program as a user would. They share one binary,
//! because each binary costs link time.

mod command_line;
mod documents;
mod figures;
mod fitting;
mod harness;
mod lab;
mod library;
mod limits;
mod lsp;
mod plots;
mod random_models;
mod remarks;
mod repl;
mod running;
mod sample_shapes;
mod saving;
mod scripts;
mod serve;
mod simulation;
mod wild_input;
mod workbooks;
