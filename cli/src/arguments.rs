//! The command line.

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use clap::error::ErrorKind;
use clap::{Arg, Args, Command, FromArgMatches, ValueHint, value_parser};
use clap_complete::Shell;

use crate::cut::Cut;
use crate::help;
use crate::input::raw::Geometry;
use crate::output::{Codec, Format};
use crate::verbs::{POLARIZATION, VERBS, Verb};

#[derive(Args)]
pub struct Options {
    /// Videos, pictures, or a camera such as /dev/video0. - is stdin
    #[arg(required = true, value_name = "INPUT", value_hint = ValueHint::FilePath)]
    pub inputs: Vec<PathBuf>,

    /// A file, whose extension picks the format, a folder, or - for stdout. Without it, the result
    /// plays in a window
    #[arg(short, long, value_hint = ValueHint::AnyPath)]
    pub output: Option<PathBuf>,

    /// Start from a preset
    #[arg(short, long, value_name = "NAME")]
    pub preset: Option<String>,

    /// Change a setting. Repeat it for more
    #[arg(short, long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,

    /// Put the original beside the result
    #[arg(short, long)]
    pub compare: bool,

    /// From 1 to 100, for JPEG and video [default: 95]
    #[arg(short, long, value_parser = value_parser!(u8).range(1..=100))]
    pub quality: Option<u8>,

    /// The format for a folder, or for a name whose extension is none of these
    #[arg(short, long, ignore_case = true)]
    pub format: Option<Format>,

    /// The video's codec [default: by the format]
    #[arg(long, ignore_case = true, requires = "output")]
    pub codec: Option<Codec>,

    #[command(flatten)]
    pub cut: Cut,

    /// Read frames with no header, such as 2448x2048:gray8, :gray16-le or :gray16-be
    #[arg(long, value_name = "WxH:FORMAT")]
    pub raw: Option<Geometry>,

    /// Play into this GStreamer sink instead of a window
    #[arg(long, value_name = "ELEMENTS", conflicts_with = "output")]
    pub sink: Option<String>,

    #[arg(skip)]
    pub elements: Option<String>,
    #[arg(skip)]
    pub guide: Option<PathBuf>,
    #[arg(skip)]
    pub bayer: Option<String>,
}

pub enum Request {
    Filter(&'static Verb, Box<Options>),
    Print(Vec<u8>),
}

pub fn command() -> Command {
    let shell = Arg::new("shell").required(true).value_parser(value_parser!(Shell));
    Command::new("edgeaware")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .max_term_width(100)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommand_value_name("VERB")
        .subcommand_help_heading("Verbs")
        .subcommands(VERBS.iter().map(subcommand))
        .subcommand(Command::new("completions").about("Print a shell's completions").arg(shell))
        .subcommand(Command::new("manual").about("Print the man page"))
}

fn subcommand(verb: &Verb) -> Command {
    let mut command = Command::new(verb.name);
    if verb.line.is_none() {
        let elements = Arg::new("elements").required(true).value_name("ELEMENTS");
        let guide = Arg::new("guide").long("guide").value_name("FILE");
        command = command.arg(elements.help("Elements and their settings, as in gst-launch")).arg(
            guide
                .value_parser(value_parser!(PathBuf))
                .help("The guide of jointsmooth, or the mask or depth map of bokehblur"),
        );
    }
    if verb.name == POLARIZATION {
        let bayer = Arg::new("bayer").long("bayer").value_name("ORDER");
        let orders = PossibleValuesParser::new(["rggb", "bggr", "grbg", "gbrg"]);
        command = command.arg(bayer.value_parser(orders).help("For a colour sensor"));
    }
    Options::augment_args(command).about(verb.about)
}

/// Exits after help, and on a mistake.
pub fn parse() -> Result<Request> {
    let mut matches = match command().try_get_matches() {
        // Only help is worth loading every element and its presets for.
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::DisplayHelp | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand
            ) =>
        {
            help::described(command())?.get_matches()
        }
        matches => matches.unwrap_or_else(|error| error.exit()),
    };
    let (name, mut matches) = matches.remove_subcommand().expect("a verb is required");
    let Some(verb) = VERBS.iter().find(|verb| verb.name == name) else {
        return Ok(Request::Print(match matches.try_remove_one("shell") {
            Ok(Some(shell)) => help::completions(command(), shell)?,
            _ => help::manual(command())?,
        }));
    };
    let options = Options {
        elements: matches.try_remove_one("elements").ok().flatten(),
        guide: matches.try_remove_one("guide").ok().flatten(),
        bayer: matches.try_remove_one("bayer").ok().flatten(),
        ..Options::from_arg_matches(&matches)?
    };
    Ok(Request::Filter(verb, Box::new(options)))
}
