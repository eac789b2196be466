//! What goes to standard error: warnings, errors, and progress if it is a terminal.
//!
//! Every message passes through here, so that no file name or rule can send control characters.

use dragnet_cli::text;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::{
    fmt::{self, Display},
    io::{self, IsTerminal, Read, Write},
    time::Duration,
};

/// Often enough to look alive while one long call, a compile, keeps this thread busy.
const REDRAW_INTERVAL: Duration = Duration::from_millis(120);

/// The default one shows no progress.
#[derive(Clone)]
pub struct Console {
    bar: ProgressBar,
}

impl Default for Console {
    fn default() -> Self {
        Self { bar: ProgressBar::hidden() }
    }
}

impl Console {
    /// Shows progress through this many bytes, if standard error is a terminal.
    pub fn with_progress(total_bytes: Option<u64>) -> Self {
        if !io::stderr().is_terminal() {
            return Self::default();
        }
        let (bar, template) = match total_bytes {
            Some(total) => (
                ProgressBar::new(total),
                "{spinner} {bar:24} {decimal_bytes}/{decimal_total_bytes} {wide_msg}",
            ),
            None => (ProgressBar::no_length(), "{spinner} {decimal_bytes} {wide_msg}"),
        };
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        let bar = bar.with_style(style).with_finish(ProgressFinish::AndClear);
        bar.enable_steady_tick(REDRAW_INTERVAL);
        Self { bar }
    }

    /// Says beside the progress what is being done.
    pub fn status(&self, activity: &str) {
        self.bar.set_message(text::printable(activity).into_owned());
    }

    /// The reader, counting towards the progress.
    pub fn track<R: Read + Send>(&self, reader: R) -> impl Read + Send + use<R> {
        self.bar.wrap_read(reader)
    }

    /// Takes the progress off the screen for good.
    pub fn end_progress(&self) {
        self.bar.finish_and_clear();
    }

    pub fn warn(&self, message: impl Display) {
        self.say(format_args!("warning: {message}"));
    }

    pub fn error(&self, error: &anyhow::Error) {
        self.say(format_args!("error: {error:#}"));
    }

    pub fn say(&self, message: impl Display) {
        let line = format!("dragnet: {}\n", text::printable(&message.to_string()));
        // If standard error is gone, there is nowhere left to complain.
        let _ = self.bar.suspend(|| io::stderr().write_all(line.as_bytes()));
    }
}

/// Writes to standard output.
pub fn print(text: &str) -> Result<(), OutputError> {
    io::stdout().write_all(text.as_bytes()).map_err(OutputError)
}

/// A failure to write to standard output. Unlike one of an input, it ends the whole run.
#[derive(Debug)]
pub struct OutputError(pub io::Error);

impl OutputError {
    pub fn is_closed_pipe(&self) -> bool {
        self.0.kind() == io::ErrorKind::BrokenPipe
    }
}

impl Display for OutputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "standard output: {}", text::cause(&self.0))
    }
}

impl std::error::Error for OutputError {}
