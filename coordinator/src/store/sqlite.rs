//! The embedded engine: one file, held by one process.

use std::path::Path;
use std::time::Duration;

use rusqlite::types::ValueRef;
use rusqlite::{ErrorCode, OpenFlags, params_from_iter};

use super::sql::{Connection, Parameter, Row, Value};
use crate::Error;

/// Time for a process that was just killed to let go of the file.
const LOCK_WAIT: Duration = Duration::from_secs(2);

pub struct Sqlite(rusqlite::Connection);

impl Sqlite {
    pub fn open(path: &Path) -> Result<Self, Error> {
        // An absolute path cannot be taken for `:memory:` or a URI, which would store nothing.
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
        let file = rusqlite::Connection::open_with_flags(std::path::absolute(path)?, flags)?;
        file.busy_timeout(LOCK_WAIT)?;
        // The lock stands in for an election, and with it the log needs no index file on the disk.
        file.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
        let (tables, ours): (i64, i64) = file.query_row(
            "SELECT count(*), count(*) FILTER (WHERE name = 'shorproof_schema') FROM sqlite_schema",
            [],
            |row| row.try_into(),
        )?;
        if tables == 0 {
            file.execute_batch("PRAGMA auto_vacuum = FULL")?;
        } else if ours == 0 {
            return Err(Error::Failed("it is another program's database".into()));
        }
        // Without FULL, a power cut may undo a commit that was acknowledged.
        file.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; BEGIN EXCLUSIVE; COMMIT",
        )?;
        Ok(Self(file))
    }
}

impl Connection for Sqlite {
    fn query(&mut self, sql: &str, parameters: &[Parameter]) -> Result<Vec<Row>, Error> {
        // To SQLite `$2` is a name, numbered by where it first stands.
        let mut statement = self.0.prepare_cached(&sql.replace('$', "?"))?;
        let columns = statement.column_count();
        let rows = statement.query_map(params_from_iter(parameters.iter().map(bound)), |row| {
            (0..columns).map(|at| row.get_ref(at).map(value)).collect()
        })?;
        Ok(rows.collect::<Result<_, _>>()?)
    }

    fn script(&mut self, sql: &str) -> Result<(), Error> {
        Ok(self.0.execute_batch(sql)?)
    }

    fn is_open(&self) -> bool {
        true
    }
}

fn value(value: ValueRef) -> Value {
    match value {
        ValueRef::Integer(integer) => Value::Integer(integer),
        ValueRef::Text(text) => Value::Text(String::from_utf8_lossy(text).into_owned()),
        ValueRef::Blob(bytes) => Value::Bytes(bytes.to_vec()),
        ValueRef::Null | ValueRef::Real(_) => Value::Null,
    }
}

fn bound<'a>(parameter: &Parameter<'a>) -> ValueRef<'a> {
    match *parameter {
        Parameter::Integer(integer) => integer.map_or(ValueRef::Null, ValueRef::Integer),
        Parameter::Text(text) => ValueRef::Text(text.as_bytes()),
        Parameter::Bytes(bytes) => bytes.map_or(ValueRef::Null, ValueRef::Blob),
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Self::Full("SQLite cannot write".into()),
            Some(ErrorCode::DatabaseBusy) => {
                Self::Failed("another process is using it; only PostgreSQL can be shared".into())
            }
            Some(ErrorCode::SystemIoFailure) => Self::Failed(format!(
                "the store cannot be written or read ({error}); its disk may be full"
            )),
            Some(ErrorCode::NotADatabase) => Self::Failed("it is not a store".into()),
            Some(ErrorCode::CannotOpen) => {
                Self::Failed("the file can be neither opened nor created".into())
            }
            Some(ErrorCode::DatabaseCorrupt) => Self::damaged(error),
            _ => Self::Failed(format!("SQLite: {error}")),
        }
    }
}
