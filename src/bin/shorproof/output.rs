//! Records on standard output; progress and the closing summary on standard error.

use std::fs::File;
use std::io::{self, IsTerminal, Seek, SeekFrom, Write};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use shorproof_formats::record::{self, Format};
use shorproof_shared::run::Batch;
use shorproof_shared::{Annotated, Record, Tally};

use crate::interruption::interrupted_status;

/// A run shorter than this shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(200);

/// How many records there will be in all, as far as that can be told yet.
pub type Forecast = Box<dyn Fn() -> Option<u64> + Send + Sync>;

pub struct Printer {
    format: Format,
    buffer: Vec<u8>,
    /// Standard output, if it is a regular file.
    file: Option<File>,
    tally: Tally,
    started: Instant,
    bar: Option<(ProgressBar, Forecast)>,
}

impl Printer {
    /// Shows a progress bar if there is a forecast and standard error is a terminal.
    pub fn new(format: impl Into<Format>, forecast: Option<Forecast>) -> Self {
        let format = format.into();
        let bar = forecast
            .filter(|_| io::stderr().is_terminal())
            .map(|forecast| {
                let bar = ProgressBar::no_length()
                    .with_style(style("{spinner} {human_pos} done, {elapsed}"));
                bar.enable_steady_tick(BAR_DELAY);
                (bar, forecast)
            });
        Self {
            format,
            buffer: format.header().into(),
            file: output_file(),
            tally: Tally::default(),
            started: Instant::now(),
            bar,
        }
    }

    pub fn write(&mut self, batch: Batch) -> io::Result<()> {
        let format = self.format;
        match batch {
            Batch::Lines(lines, tally) if format == Format::Jsonl => {
                self.tally += tally;
                self.buffer.extend_from_slice(lines);
                self.advance()
            }
            _ => self.render(batch, |record, buffer| format.put(record, buffer)),
        }
    }

    /// As [`Printer::write`], for a command with a text layout of its own.
    pub fn write_with(
        &mut self,
        batch: Batch,
        as_text: fn(&Annotated<Record>, &mut Vec<u8>),
    ) -> io::Result<()> {
        match self.format {
            Format::Text => self.render(batch, as_text),
            _ => self.write(batch),
        }
    }

    fn render(
        &mut self,
        batch: Batch,
        put: impl Fn(&Annotated<Record>, &mut Vec<u8>),
    ) -> io::Result<()> {
        for record in &record::unpack(batch)? {
            self.tally.count(&record.verdict);
            put(record, &mut self.buffer);
        }
        self.advance()
    }

    fn advance(&mut self) -> io::Result<()> {
        if let Some((bar, forecast)) = &self.bar {
            bar.set_position(self.tally.total());
            if let Some(total) = forecast() {
                bar.set_length(total.max(self.tally.total()));
                bar.set_style(style(
                    "{wide_bar} {human_pos}/{human_len}, {elapsed}, about {eta} left",
                ));
            }
        }
        self.flush()
    }

    fn flush(&mut self) -> io::Result<()> {
        let shares_the_screen = self.bar.as_ref().filter(|_| io::stdout().is_terminal());
        let write = || match &self.file {
            Some(file) => append_whole(file, &self.buffer),
            None => io::stdout()
                .write_all(&self.buffer)
                .and_then(|()| io::stdout().flush()),
        };
        let written = match shares_the_screen {
            Some((bar, _)) => bar.suspend(write),
            None => write(),
        };
        self.buffer.clear();
        written
    }

    /// Writes the closing summary, and returns the exit status.
    pub fn finish(mut self, interrupted: bool) -> io::Result<ExitCode> {
        let status = self.finish_quietly(interrupted)?;
        let (total, seconds) = (self.tally.total(), self.started.elapsed().as_secs_f64());
        note(&format!(
            "{}{} candidate{} in {seconds:.2} s: {}. {} of {} proofs used the simulator.",
            if interrupted {
                "Interrupted; what was unfinished is left out. "
            } else {
                ""
            },
            HumanCount(total),
            if total == 1 { "" } else { "s" },
            counts(self.tally),
            HumanCount(self.tally.simulated),
            HumanCount(self.tally.prime),
        ));
        Ok(status)
    }

    pub fn finish_quietly(&mut self, interrupted: bool) -> io::Result<ExitCode> {
        self.clear_bar();
        self.flush()?;
        Ok(ExitCode::from(if interrupted {
            interrupted_status()
        } else {
            u8::from(!self.tally.all_decided())
        }))
    }

    fn clear_bar(&mut self) {
        if let Some((bar, _)) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

impl Drop for Printer {
    fn drop(&mut self) {
        self.clear_bar();
    }
}

fn output_file() -> Option<File> {
    #[cfg(unix)]
    let copy = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let copy = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    copy.ok()
        .map(File::from)
        .filter(|file| file.metadata().is_ok_and(|it| it.is_file()))
}

/// A full disk must not leave half a record, to which a later run would append.
fn append_whole(mut file: &File, records: &[u8]) -> io::Result<()> {
    let length = file.metadata()?.len();
    file.write_all(records).inspect_err(|_| {
        file.set_len(length)
            .and_then(|()| file.seek(SeekFrom::End(0)))
            .ok();
    })
}

/// Such as `2 prime, 0 composite, 1 invalid`.
pub fn counts(tally: Tally) -> String {
    let shown = tally.by_verdict().into_iter();
    let shown = shown.filter(|&(name, count)| count > 0 || matches!(name, "prime" | "composite"));
    let parts: Vec<_> = shown
        .map(|(name, count)| format!("{} {name}", HumanCount(count)))
        .collect();
    parts.join(", ")
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the templates are fixed")
}

/// A line on standard error. Unlike `eprintln!`, it does not panic when that is a closed pipe.
pub fn note(line: &str) {
    writeln!(io::stderr(), "{line}").ok();
}
