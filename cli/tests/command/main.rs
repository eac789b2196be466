//! Runs the built command as a user would, on samples that the tests write.

mod arguments;
mod captures;
mod checking;
mod confirming;
mod databases;
mod explaining;
mod lists;
mod manuals;
mod memory;
mod output;
mod packed;
mod profiling;
mod reassembly;
mod rules;
mod samples;
mod sandbox;
mod saving;
mod shared_data;
mod streams;
mod threads;
mod transforms;
mod tshark;
mod utf16;
