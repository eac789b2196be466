//! Tells how a pattern will run.
