//! A result's place among those of its kind. It only steers a page, so nothing is verified.

use super::sql::parameters;
use super::{Kind, Store};
use crate::Error;
use shorproof_shared::JobId;

/// A result's index, and how many of its kind come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Place {
    pub index: u64,
    pub rank: u64,
}

impl Store {
    /// The first result of this kind that has reached either figure of `goal`, or else the last one.
    pub fn place(&self, job: JobId, kind: Kind, goal: Place) -> Result<Option<Place>, Error> {
        let sql = "SELECT first_index, verdicts FROM results WHERE job = $1 AND first_index >= $2
                   AND any_verdict & $3 <> 0 ORDER BY first_index LIMIT 256";
        let (mut last, mut from) = (None::<Place>, 0);
        loop {
            let rows = self.with("read_results", |connection| {
                connection.query(sql, parameters![job, from, kind as u64])
            })?;
            if rows.is_empty() {
                return Ok(last);
            }
            for mut row in rows {
                let (first, codes) = (row.integer()?, row.bytes()?);
                for (index, _) in (first..).zip(codes).filter(|it| it.1 & kind as u8 != 0) {
                    let rank = last.map_or(0, |last| last.rank + 1);
                    last = Some(Place { index, rank });
                    if index >= goal.index || rank >= goal.rank {
                        return Ok(last);
                    }
                }
                from = first + 1;
            }
        }
    }
}
