//! Runs the built command as a user would, on samples that the tests write.

mod arguments;
mod captures;
mod manuals;
mod output;
mod rules;
mod samples;
mod sandbox;
mod shared_data;
mod streams;
