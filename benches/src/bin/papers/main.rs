//! `papers`: measures what the ParaRegex and dual FA papers report, and prints it beside their figures.

mod dual_fa;
mod para_regex;
#[expect(
    dead_code,
    reason = "the wall clock, the halves and the count of matches are for `pararegex`"
)]
#[path = "../pararegex/support.rs"]
mod support;

use clap::Parser;
use dual_fa::Part;
use std::cell::LazyCell;
use support::Args;

fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    let payload = args.payload()?;
    args.publish("states", || para_regex::states(&args))?;
    args.publish("memory", || para_regex::memory(&args))?;
    args.publish("split", || para_regex::smart_split(&args, &payload))?;
    let parts = LazyCell::new(|| Part::measure_all(&args, &payload));
    let parts = || parts.as_deref().map_err(|error| anyhow::anyhow!("{error:#}"));
    args.publish("shares", || parts().map(dual_fa::shares))?;
    args.publish("accesses", || parts().map(dual_fa::accesses))
}
