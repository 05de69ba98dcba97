//! Undoes gzip and UTF-16, and names the files that are not text at all.

use std::io::{self, Cursor, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::unreadable;

pub type Bytes = Box<dyn Read + Send>;

/// How a workbook starts, as any zip archive does.
pub const WORKBOOK_MAGIC: &[u8] = b"PK\x03\x04";

const NOT_TEXT: [(&[u8], &str); 7] = [
    (
        WORKBOOK_MAGIC,
        "this is a zip archive or a workbook; unpack it, or save the sheet as CSV",
    ),
    (
        b"\xd0\xcf\x11\xe0",
        "this is an old or encrypted workbook; save it as .xlsx, or save the sheet as CSV",
    ),
    (
        b"\xfd7zX",
        "this is compressed with xz; pipe it through `xz -dc`",
    ),
    (
        b"\x28\xb5\x2f\xfd",
        "this is compressed with zstd; pipe it through `zstd -dc`",
    ),
    (
        b"BZh",
        "this is compressed with bzip2; pipe it through `bzip2 -dc`",
    ),
    (b"\xff\xfe\0\0", "this is UTF-32 text; save it as UTF-8"),
    (
        b"\0\0",
        "this is binary data or UTF-32 text; save it as UTF-8",
    ),
];

/// The text of a stream as UTF-8.
pub fn utf8(bytes: Bytes) -> io::Result<Bytes> {
    let (mut start, mut bytes) = peek(bytes)?;
    if start.starts_with(b"\x1f\x8b") {
        (start, bytes) = peek(Box::new(Gzip(MultiGzDecoder::new(bytes))))?;
    }
    if let Some((_, cause)) = NOT_TEXT.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(unreadable(*cause));
    }
    let encoding = match (Encoding::for_bom(&start), &start[..]) {
        (Some((marked, _)), _) if marked != UTF_8 => marked,
        (_, [_, 0, ..]) => UTF_16LE,
        (_, [0, _, ..]) => UTF_16BE,
        _ => return Ok(bytes),
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    Ok(Box::new(decoder.encoding(Some(encoding)).build(bytes)))
}

/// The first four bytes, and the whole stream. It never waits past a short first line.
pub fn peek(mut bytes: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut start = Vec::new();
    let mut ended = false;
    while !ended && start.len() < 4 && !(start.len() > 1 && start.contains(&b'\n')) {
        ended = read_some(&mut bytes, &mut start)? == 0;
    }
    let magic = start[..start.len().min(4)].to_vec();
    let start = Cursor::new(start);
    // A terminal reports its end only once.
    Ok((
        magic,
        if ended {
            Box::new(start)
        } else {
            Box::new(start.chain(bytes))
        },
    ))
}

/// Appends what one read yields.
pub fn read_some(bytes: &mut Bytes, buffer: &mut Vec<u8>) -> io::Result<usize> {
    let mut chunk = [0; 1 << 15];
    loop {
        match bytes.read(&mut chunk) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            read => return read.inspect(|&count| buffer.extend_from_slice(&chunk[..count])),
        }
    }
}

struct Gzip(MultiGzDecoder<Bytes>);

impl Read for Gzip {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).map_err(|error| {
            let cause = format!("the gzip data is damaged or cut short ({error})");
            io::Error::new(error.kind(), cause)
        })
    }
}
