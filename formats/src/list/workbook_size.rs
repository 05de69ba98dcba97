//! What a workbook will take in memory, measured before it is opened.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use calamine::Data;
use quick_xml::events::{BytesStart, Event};
use shorproof_shared::limits::MAX_WORKBOOK_BYTES;

const LIMIT: u64 = MAX_WORKBOOK_BYTES as u64;

/// A cell's value and its formula.
const CELL_BYTES: u64 = size_of::<(Data, String)>() as u64;

/// Unpacks every part, since the sizes that an archive states may be missing or wrong.
pub fn fits(file: &[u8]) -> io::Result<bool> {
    let mut archive = zip::ZipArchive::new(Cursor::new(file))?;
    let (ods_sheets, mut room) = (archive.index_for_name("content.xml"), LIMIT + 1);
    for index in 0..archive.len() {
        let mut part = BufReader::new(archive.by_index(index)?.take(room));
        let grids = (Some(index) == ods_sheets).then(|| grid_bytes(&mut part));
        io::copy(&mut part, &mut io::sink())?;
        room = part.get_ref().limit();
        if room == 0 || grids.transpose().map_err(io::Error::other)? > Some(LIMIT) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// An `.ods` writes a run of like rows, cells or spaces once, with a count. Its reader spells them
/// all out, and fills each sheet up to its last row and its last column that hold anything.
fn grid_bytes(xml: impl BufRead) -> quick_xml::Result<u64> {
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(xml), Vec::new());
    reader.config_mut().expand_empty_elements = true;
    let (mut grid, mut bytes) = (Grid::default(), 0u64);
    while bytes <= LIMIT {
        buffer.clear();
        let added = match reader.read_event_into(&mut buffer)? {
            Event::Eof => break,
            Event::Start(element) => grid.enter(&element)?,
            Event::End(element) => {
                grid.leave(element.name().0);
                0
            }
            Event::Text(text) => grid.copies_of(text.len() as u64),
            Event::GeneralRef(_) => grid.copies_of(1),
            _ => 0,
        };
        bytes = bytes.saturating_add(added);
    }
    Ok(bytes)
}

/// Each pair is of rows and of columns.
#[derive(Default)]
struct Grid {
    /// Up to and with the current cell's repeats.
    passed: [u64; 2],
    repeats: [u64; 2],
    /// Up to the last cell that holds anything.
    filled: [u64; 2],
    is_cell_filled: bool,
    /// A table inside a cell is part of the cell.
    open_cells: u64,
}

impl Grid {
    /// Returns the bytes that the element adds.
    fn enter(&mut self, element: &BytesStart) -> quick_xml::Result<u64> {
        let count = |name| -> quick_xml::Result<u64> {
            let count = element.try_get_attribute(name)?;
            Ok(count.map_or(1, |it| it.value.parse().unwrap_or(u64::MAX).max(1)))
        };
        let name = element.name().0;
        self.open_cells += u64::from(is_cell(name));
        Ok(match name {
            "table:table-row" if self.open_cells == 0 => {
                self.pass(0, count("table:number-rows-repeated")?);
                (self.passed[1], self.is_cell_filled) = (0, false);
                0
            }
            _ if is_cell(name) && self.open_cells == 1 => {
                self.pass(1, count("table:number-columns-repeated")?);
                let mut names = element.attributes().flatten().map(|it| it.key.0);
                self.is_cell_filled =
                    names.any(|name| name.contains("value") || name == "table:formula");
                let grown = self.fill().saturating_mul(CELL_BYTES);
                grown.saturating_add(self.copies_of(element.len() as u64))
            }
            "text:s" => self.copies_of(count("text:c")?),
            _ => self.copies_of(1),
        })
    }

    fn leave(&mut self, name: &str) {
        self.open_cells = self.open_cells.saturating_sub(is_cell(name).into());
        if name == "table:table" && self.open_cells == 0 {
            *self = Self::default();
        }
    }

    fn pass(&mut self, axis: usize, repeats: u64) {
        self.repeats[axis] = repeats;
        self.passed[axis] = self.passed[axis].saturating_add(repeats);
    }

    /// Returns by how many cells the grid has grown.
    fn fill(&mut self) -> u64 {
        let before = area(self.filled);
        if self.is_cell_filled {
            self.filled = [0, 1].map(|axis| self.filled[axis].max(self.passed[axis]));
        }
        area(self.filled) - before
    }

    fn copies_of(&self, bytes: u64) -> u64 {
        match self.is_cell_filled {
            true => area(self.repeats).saturating_mul(bytes),
            false => 0,
        }
    }
}

fn is_cell(name: &str) -> bool {
    matches!(name, "table:table-cell" | "table:covered-table-cell")
}

fn area([rows, columns]: [u64; 2]) -> u64 {
    rows.saturating_mul(columns)
}
