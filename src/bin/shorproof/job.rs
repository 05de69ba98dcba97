//! The options of a proof.

use shorproof::Options;

use crate::flags::Flags;
use crate::input::InputArgs;

#[derive(clap::Args)]
#[command(next_help_heading = "Proof")]
pub struct JobArgs {
    #[command(flatten)]
    flags: Flags<Options>,
}

impl JobArgs {
    pub fn is_seeded(&self) -> bool {
        self.flags.chosen().names("seed")
    }

    pub fn options(&self, input: &InputArgs) -> anyhow::Result<Options> {
        let chosen = self.flags.with_files(|path| input.hints(path))?;
        let mut options = chosen.values().clone();
        if !self.is_seeded() {
            options.seed = rand::random();
        }
        options.validate()?;
        Ok(options)
    }
}
