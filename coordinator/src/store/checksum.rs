//! A row's last column is the CRC-32 of all the others, so a row that has moved fails like one that
//! has changed.

use super::sql::{Parameter, Row, Value};
use crate::Error;

/// What cannot be read, while the rest of the store can.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Damage(pub String);

pub type Checked<T> = Result<T, Damage>;

impl From<Damage> for Error {
    fn from(Damage(what): Damage) -> Self {
        Self::damaged(what)
    }
}

pub fn checksum<'a>(columns: impl IntoIterator<Item = Parameter<'a>>) -> Parameter<'static> {
    let mut crc = crc32fast::Hasher::new();
    for column in columns {
        let integer;
        let bytes = match column {
            Parameter::Integer(Some(value)) => {
                integer = value.to_le_bytes();
                &integer
            }
            Parameter::Text(text) => text.as_bytes(),
            Parameter::Bytes(Some(bytes)) => bytes,
            Parameter::Integer(None) | Parameter::Bytes(None) => &[][..],
        };
        crc.update(&(bytes.len() as u64).to_le_bytes());
        crc.update(bytes);
    }
    u64::from(crc.finalize()).into()
}

impl Row {
    /// The row, if it is whole and as it was written.
    pub fn verified(self) -> Option<Self> {
        let (stored, columns) = self.values().split_last()?;
        let is_sound = stored.as_parameter() == checksum(columns.iter().map(Value::as_parameter));
        is_sound.then_some(self)
    }
}
