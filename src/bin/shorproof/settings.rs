//! Every long option is also a `SHORPROOF_*` variable and a key of `shorproof.toml`, in that order of precedence.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, bail};
use clap::builder::BoolishValueParser;
use clap::{Arg, ArgAction, Command, CommandFactory, FromArgMatches};
use config::{Config, File, FileFormat, Value};

use crate::cli::Cli;

const FILE: &str = "shorproof.toml";

/// These commands took the option late. Its variable and its top-level key were meant for others.
/// A seed that was set for them would make every generated prime predictable.
const OWN_SECTION_ONLY: [(&str, &str); 4] = [
    ("factor", "store"),
    ("explain", "store"),
    ("generate", "store"),
    ("generate", "seed"),
];

type Table = BTreeMap<String, Value>;

pub fn parse() -> anyhow::Result<Cli> {
    let command = with_settings(Cli::command(), &read_file()?).context(FILE)?;
    Ok(Cli::from_arg_matches(&command.get_matches()).unwrap_or_else(|error| error.exit()))
}

fn read_file() -> anyhow::Result<Table> {
    if !Path::new(FILE).exists() {
        return Ok(Table::new());
    }
    let source = File::new(FILE, FileFormat::Toml);
    Config::builder()
        .add_source(source)
        .build()
        .and_then(Config::try_deserialize)
        .context(FILE)
}

/// A top-level key applies to every command that has the option; a key under `[worker]` to that command alone.
fn with_settings(command: Command, file: &Table) -> anyhow::Result<Command> {
    let mut values = BTreeMap::new();
    for (key, value) in file {
        match (command.find_subcommand(key), value.clone().into_table()) {
            (Some(subcommand), Ok(section)) => {
                for (option, value) in section {
                    if !has_option(subcommand, &option) {
                        bail!("`{key}` has no option `{option}`");
                    }
                    values.insert((key.clone(), long_name(&option)), text(&option, value)?);
                }
            }
            _ if command
                .get_subcommands()
                .any(|subcommand| has_option(subcommand, key)) =>
            {
                values.insert((String::new(), long_name(key)), text(key, value.clone())?);
            }
            _ => bail!("no command has an option `{key}`"),
        }
    }
    if values.keys().any(|(_, option)| option == "device") {
        bail!("`device` names a program to run, so only --device or SHORPROOF_DEVICE may set it");
    }
    Ok(command.mut_subcommands(|subcommand| {
        let name = subcommand.get_name().to_owned();
        subcommand.mut_args(|arg| {
            let Some(long) = arg.get_long().map(str::to_owned) else {
                return arg;
            };
            let own = values.get(&(name.clone(), long.clone()));
            if OWN_SECTION_ONLY.contains(&(&name, &long)) {
                return own.into_iter().fold(arg, Arg::default_value);
            }
            with_setting(
                arg,
                &long,
                own.or(values.get(&(String::new(), long.clone()))),
            )
        })
    }))
}

fn with_setting(mut arg: Arg, long: &str, value: Option<&String>) -> Arg {
    if matches!(arg.get_action(), ArgAction::SetTrue) {
        arg = arg.value_parser(BoolishValueParser::new());
    }
    if let Some(value) = value {
        let takes_value = arg.get_action().takes_values();
        // Hidden, because the value may be a secret.
        arg = arg
            .default_value(value)
            .required(false)
            .hide_default_value(takes_value);
    }
    arg.env(format!(
        "SHORPROOF_{}",
        long.replace('-', "_").to_uppercase()
    ))
    .hide_env(true)
}

fn has_option(command: &Command, key: &str) -> bool {
    command
        .get_arguments()
        .any(|arg| arg.get_long() == Some(&long_name(key)))
}

fn long_name(key: &str) -> String {
    key.replace('_', "-")
}

fn text(key: &str, value: Value) -> anyhow::Result<String> {
    value
        .into_string()
        .ok()
        .with_context(|| format!("`{key}` must be a string, a number or a boolean"))
}
