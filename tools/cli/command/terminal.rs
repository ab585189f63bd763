//! Standard error: progress, warnings and summaries, and the answer to Ctrl-C.

use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use nearspan::Error;
use nearspan::input::Monitor;
use nearspan::report::printable;
use parking_lot::Mutex;
use signal_hook::consts::{SIGINT, SIGTERM};

use super::wording::for_command;

const TICK: Duration = Duration::from_millis(100);
/// Work that has not stopped this many ticks after Ctrl-C is waiting for input, and the process ends without it.
const PATIENCE_TICKS: u32 = 15;

type Epilogue = Box<dyn Fn() -> String + Send>;

#[derive(Default)]
struct State {
    bar: Option<ProgressBar>,
    /// The input that is being read, and what to show once it has all been read.
    input: Option<(Monitor, &'static str)>,
    /// Says what was kept, if the command ends early.
    epilogue: Option<Epilogue>,
}

#[derive(Clone, Default)]
pub struct Terminal(Arc<Mutex<State>>);

impl Terminal {
    /// Makes Ctrl-C set `stop`, and starts the thread that moves the bar.
    pub fn start(stop: &Arc<AtomicBool>) -> Self {
        for signal in [SIGINT, SIGTERM] {
            drop(signal_hook::flag::register(signal, stop.clone()));
        }
        let terminal = Self::default();
        let (ticking, stop) = (terminal.clone(), stop.clone());
        std::thread::spawn(move || {
            let mut waited = 0;
            while waited < PATIENCE_TICKS {
                std::thread::sleep(TICK);
                waited += u32::from(stop.load(Ordering::Relaxed));
                ticking.0.lock().tick();
            }
            ticking.fail(&Error::Interrupted);
            signal_hook::low_level::exit(super::INTERRUPTED.into());
        });
        terminal
    }

    /// Shows that something of unknown length is going on.
    pub fn spin(&self, message: &'static str) {
        self.0.lock().show(None, "{spinner} {msg} [{elapsed}]", message);
    }

    /// Shows how much of an input has been read, and passes its warnings on.
    pub fn watch(&self, monitor: Monitor, message: &'static str, when_read: &'static str) {
        let mut state = self.0.lock();
        let template = match monitor.total_bytes() {
            Some(_) => "{spinner} {msg} {wide_bar} {bytes}/{total_bytes} [{elapsed}]",
            None => "{spinner} {msg} {bytes} [{elapsed}]",
        };
        state.show(monitor.total_bytes(), template, message);
        state.input = Some((monitor, when_read));
    }

    /// Takes the bar away, as before results go to the same screen.
    pub fn clear(&self) {
        self.0.lock().bar.take().inspect(|bar| bar.finish_and_clear());
    }

    pub fn clear_for_results(&self) {
        if self.0.lock().bar.is_some() && std::io::stdout().is_terminal() {
            self.clear();
        }
    }

    /// Ends the progress display, with the input's last warnings and its counts.
    pub fn finish(&self) {
        self.clear();
        let mut state = self.0.lock();
        state.tick();
        let summary = state.input.take().map(|(monitor, _)| monitor.summary().to_string());
        summary.iter().filter(|summary| !summary.is_empty()).for_each(|summary| state.line(&printable(summary)));
    }

    /// Prints text that holds nothing of the user's, or only what has been made printable.
    pub fn say(&self, text: impl Display) {
        self.0.lock().line(&text.to_string());
    }

    pub fn warn(&self, text: impl Display) {
        self.say(format_args!("warning: {}", printable(&text.to_string())));
    }

    pub fn on_early_end(&self, epilogue: impl Fn() -> String + Send + 'static) {
        self.0.lock().epilogue = Some(Box::new(epilogue));
    }

    pub fn fail(&self, error: &Error) {
        self.clear();
        let mut state = self.0.lock();
        state.tick();
        match error {
            Error::Interrupted => state.line("Interrupted."),
            error => state.line(&format!("error: {}", printable(&error.to_string()))),
        }
        state.epilogue.take().inspect(|epilogue| state.line(&epilogue()));
    }
}

impl State {
    fn show(&mut self, length: Option<u64>, template: &str, message: &'static str) {
        self.bar.take().inspect(|bar| bar.finish_and_clear());
        if std::io::stderr().is_terminal() {
            let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner());
            self.bar = Some(
                ProgressBar::with_draw_target(length, ProgressDrawTarget::stderr())
                    .with_style(style)
                    .with_message(message),
            );
        }
    }

    /// All that is said passes here, and so names flags and commands.
    fn line(&self, text: &str) {
        let text = for_command(text);
        let print = || drop(writeln!(std::io::stderr(), "{text}"));
        self.bar.as_ref().map_or_else(print, |bar| bar.suspend(print));
    }

    fn tick(&self) {
        if let Some((monitor, when_read)) = &self.input {
            monitor.take_warnings().iter().for_each(|warning| self.line(&format!("warning: {}", printable(warning))));
            if let Some(bar) = &self.bar {
                bar.set_position(monitor.bytes_read());
                if monitor.total_bytes() == Some(monitor.bytes_read()) {
                    bar.set_message(*when_read);
                }
            }
        }
        self.bar.iter().for_each(ProgressBar::tick);
    }
}
