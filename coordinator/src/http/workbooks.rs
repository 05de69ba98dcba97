//! A workbook cannot be streamed, so uploads share the memory for theirs, and open one at a time.

use std::io::{self, Cursor, Read};

use shorproof_formats::list;
use shorproof_shared::limits::MAX_WORKBOOK_BYTES;
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::Error;

const STEP_BYTES: usize = 64 << 10;

/// Enough for one workbook to be found too large.
const STEPS: usize = MAX_WORKBOOK_BYTES / STEP_BYTES + 1;

static ROOM: Semaphore = Semaphore::const_new(STEPS);
static TURN: Semaphore = Semaphore::const_new(1);

/// To be held while the list is read.
pub type Permits = Vec<SemaphorePermit<'static>>;

/// The same list. A workbook has arrived whole before it waits for its turn, so a slow sender holds up nobody.
pub fn admit<R: Read>(
    mut list: R,
    invalid: &dyn Fn(io::Error) -> Error,
) -> Result<(impl Read + use<R>, Permits), Error> {
    let (mut start, mut permits) = (Vec::new(), Permits::new());
    let mut read = |bytes: usize, start: &mut Vec<u8>| {
        let count = list.by_ref().take(bytes as u64).read_to_end(start);
        count.map_err(invalid)
    };
    read(list::WORKBOOK_MAGIC.len(), &mut start)?;
    if start == list::WORKBOOK_MAGIC {
        let crowded = |_| Error::Unavailable("other workbooks are being read; try again".into());
        while permits.len() < STEPS {
            permits.push(ROOM.try_acquire().map_err(crowded)?);
            if read(STEP_BYTES, &mut start)? < STEP_BYTES {
                break;
            }
        }
        permits.extend(Handle::current().block_on(TURN.acquire()));
    }
    Ok((Cursor::new(start).chain(list), permits))
}
