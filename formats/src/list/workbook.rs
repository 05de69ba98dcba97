//! A sheet of an `.xlsx` or `.ods` workbook, as the text of a table with a line for each row.

use std::io::{self, Cursor, Read};

use calamine::{Data, Ods, Reader as _, Sheets, Xlsx};
use shorproof_shared::limits::MAX_WORKBOOK_BYTES;
use shorproof_shared::wording::SHEET;

use super::{Reader, columns, workbook_size};
use crate::text::{Bytes, excerpt, unreadable};

/// A spreadsheet keeps 15 digits.
const ROUNDED_FROM: f64 = 1e15;

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

/// With its row and column, counted from 0.
type Cell = ((u32, u32), String);

/// The name and the text of the sheet that is asked for, or of the only one with numbers.
pub fn sheet_as_text(bytes: Bytes, reader: &Reader) -> io::Result<(String, String)> {
    let mut file = Vec::new();
    bytes
        .take(MAX_WORKBOOK_BYTES as u64 + 1)
        .read_to_end(&mut file)?;
    let mut workbook = open(&file)?;
    let names = workbook.sheet_names();
    let by_name = |wanted: &String| names.iter().find(|name| columns::same_name(name, wanted));
    let by_position = |wanted: &String| names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    let doubt = |problem: &str| {
        let names = Vec::from_iter(
            names
                .iter()
                .take(50)
                .map(|name| format!("`{}`", excerpt(name))),
        );
        unreadable(format!(
            "{problem}; choose one with {SHEET}: {}",
            names.join(", ")
        ))
    };
    if let Some(wanted) = &reader.sheet {
        let name = by_name(wanted)
            .or(by_position(wanted))
            .ok_or_else(|| doubt("there is no such sheet"))?;
        return Ok((name.clone(), as_text(cells(&mut workbook, name)?)?));
    }
    let mut found = None;
    for name in &names {
        let cells = cells(&mut workbook, name)?;
        let has_numbers = cells
            .iter()
            .any(|(_, text)| columns::could_hold(text, reader.notation()));
        if (has_numbers || names.len() == 1) && found.replace((name.clone(), cells)).is_some() {
            return Err(doubt("several sheets hold numbers"));
        }
    }
    let (name, cells) = found.ok_or_else(|| doubt("no sheet seems to hold numbers"))?;
    Ok((name, as_text(cells)?))
}

fn open(file: &[u8]) -> io::Result<Workbook<'_>> {
    let unknown = || {
        unreadable(
            "this is a zip archive, or a workbook that is damaged or neither .xlsx nor .ods; unpack it, or save the sheet as CSV",
        )
    };
    if file.len() > MAX_WORKBOOK_BYTES || !workbook_size::fits(file).map_err(|_| unknown())? {
        return Err(too_large());
    }
    Xlsx::new(Cursor::new(file))
        .map(Sheets::Xlsx)
        .or_else(|_| Ods::new(Cursor::new(file)).map(Sheets::Ods))
        .map_err(|_| unknown())
}

fn cells(workbook: &mut Workbook, name: &str) -> io::Result<Vec<Cell>> {
    let damaged = |error: calamine::Error| {
        unreadable(format!(
            "sheet `{}` cannot be read: {}",
            excerpt(name),
            excerpt(&error.to_string())
        ))
    };
    let (mut cells, mut bytes) = (Vec::new(), 0);
    let mut add = |place, data: &Data| {
        let text = text_of(data);
        if !text.is_empty() {
            bytes += size_of::<Cell>() + text.len();
            cells.push((place, text));
        }
        if bytes > MAX_WORKBOOK_BYTES {
            Err(too_large())
        } else {
            Ok(())
        }
    };
    if let Sheets::Xlsx(xlsx) = workbook {
        // Cell by cell, since a range takes memory for the empty ones too.
        let mut reader = match xlsx.worksheet_cells_reader(name) {
            Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(Vec::new()),
            opened => opened.map_err(|error| damaged(error.into()))?,
        };
        while let Some(cell) = reader.next_cell().map_err(|error| damaged(error.into()))? {
            add(cell.get_position(), &cell.get_value().clone().into())?;
        }
    } else {
        let range = workbook.worksheet_range(name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, data) in range.used_cells() {
            add((top + row as u32, left + column as u32), data)?;
        }
    }
    Ok(cells)
}

/// A number that may have been rounded is written in scientific notation, which is invalid as an entry.
fn text_of(data: &Data) -> String {
    match data {
        &Data::Int(number) => text_of(&Data::Float(number as f64)),
        Data::Float(number) if number.abs() >= ROUNDED_FROM => format!("{number:E}"),
        Data::DateTime(time) => {
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}")
        }
        other => other.to_string().replace(['\n', '\r', '\t'], " "),
    }
}

fn as_text(mut cells: Vec<Cell>) -> io::Result<String> {
    cells.sort_by_key(|cell| cell.0);
    cells.dedup_by_key(|cell| cell.0);
    let last_column = cells
        .iter()
        .map(|((_, column), _)| *column)
        .max()
        .unwrap_or(0);
    let (mut text, mut line) = (String::new(), 0);
    for row in cells.chunk_by(|a, b| a.0.0 == b.0.0) {
        if text.len() + (row[0].0.0 - line) as usize + last_column as usize > MAX_WORKBOOK_BYTES {
            return Err(too_large());
        }
        text += &"\n".repeat((row[0].0.0 - line) as usize);
        line = row[0].0.0;
        let mut written = 0;
        for ((_, column), cell) in row {
            text += &"\t".repeat((column - std::mem::replace(&mut written, *column)) as usize);
            match cell.contains([',', ';', '|', '"']) {
                true => text += &format!("\"{}\"", cell.replace('"', "\"\"")),
                false => text += cell,
            }
        }
        text += &"\t".repeat((last_column - written) as usize);
    }
    Ok(text)
}

fn too_large() -> io::Error {
    unreadable(format!(
        "the workbook is too large: the limit is {} MiB, unpacked and with its cells laid out; save the sheet as CSV",
        MAX_WORKBOOK_BYTES >> 20
    ))
}
