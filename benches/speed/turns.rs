//! Compares speeds by letting the rivals take turns, so that all meet the same load.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

const LEAST_ROUNDS: usize = 16;
const LEAST_TIME: Duration = Duration::from_secs(5);

/// Takes a turn of a few frames, and gives the milliseconds of one.
pub type Timer<'a> = Box<dyn FnMut() -> f64 + 'a>;

/// Each round's milliseconds for each timer.
pub struct Turns(Vec<Vec<f64>>);

impl Turns {
    pub fn take<'a>(timers: impl IntoIterator<Item = Timer<'a>>) -> Self {
        let mut timers: Vec<_> = timers.into_iter().collect();
        let mut round = || timers.iter_mut().map(|timer| timer()).collect::<Vec<_>>();
        // The first only warms up.
        round();
        let (start, mut rounds) = (Instant::now(), Vec::new());
        while rounds.len() < LEAST_ROUNDS || start.elapsed() < LEAST_TIME {
            rounds.push(round());
        }
        Self(rounds)
    }

    /// The lower quartile of its rounds, since neighbours on the machine only ever add time.
    pub fn ms(&self, timer: usize) -> f64 {
        quantile(self.0.iter().map(|round| round[timer]), 0.25)
    }

    /// One timer's time over another's, in the quieter half of the rounds. Load comes and goes within
    /// seconds, so only times of the same round compare.
    pub fn ratio(&self, over: usize, under: usize) -> f64 {
        let load = |round: &Vec<f64>| round[over] * round[under];
        let usual = median(self.0.iter().map(load));
        let quiet = self.0.iter().filter(|round| load(round) <= usual);
        median(quiet.map(|round| round[over] / round[under]))
    }
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[(share * values.len() as f64) as usize]
}

/// A process that answers each line on its stdin with the milliseconds of a turn.
pub struct Remote(Child);

impl Remote {
    pub fn start(command: &mut Command) -> Self {
        let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        Self(child.unwrap_or_else(|e| panic!("{command:?}: {e}")))
    }

    pub fn turn(&mut self) -> f64 {
        let mut line = String::new();
        writeln!(self.0.stdin.as_mut().unwrap()).unwrap();
        BufReader::new(self.0.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        line.trim().parse().expect("the rival has failed; `make bench` installs what it needs")
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        // This closes its stdin first, which ends it.
        self.0.wait().unwrap();
    }
}
