//! `--device`, and the end of its processes with this one.

use std::sync::OnceLock;

use anyhow::Context;
use shorproof_engine::Device;

static NAMED: OnceLock<Device> = OnceLock::new();

#[derive(clap::Args)]
pub struct DeviceArg {
    /// A program in the simulator's place: for each shot it reads OpenQASM 2, and prints the measurement in decimal
    #[arg(long, value_name = "COMMAND")]
    device: Option<String>,
}

impl DeviceArg {
    pub fn is_named(&self) -> bool {
        self.device.is_some()
    }

    pub fn open(&self) -> anyhow::Result<Option<Device>> {
        let device = self
            .device
            .as_deref()
            .map(Device::new)
            .transpose()
            .context("--device")?;
        Ok(device.map(|device| NAMED.get_or_init(|| device).clone()))
    }
}

pub fn shut_down() {
    NAMED.get().inspect(|device| device.shut_down());
}
