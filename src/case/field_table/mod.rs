//! Reads a table of a magnetic field, however a spreadsheet, a script or a field solver saved it.

mod cells;
mod header;
mod points;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use self::cells::{DecimalMarks, Line, number, quoted};
use self::header::{Header, NAMES};
use self::points::Row;
use crate::element::vector::padded;
use crate::error::{Error, Result};
use crate::mhd::applied::Grid;

const MAX_BYTES: u64 = 512 << 20;

/// The error is a message that lacks only the name of the file.
type Checked<T> = std::result::Result<T, String>;

/// If the case's units `are_si`, those of the table are converted to m and T.
pub fn read(path: &Path, are_si: bool) -> Result<Grid> {
    load(path)
        .and_then(|bytes| decode(&bytes))
        .and_then(|text| parse(&text, are_si))
        .map_err(|fault| Error::input(format!("the field table {}: {fault}", path.display())))
}

fn load(path: &Path) -> Checked<Vec<u8>> {
    if path.is_dir() {
        return Err("it is a folder. Name the CSV file in it".into());
    }
    let unreadable = |cause| format!("cannot read it: {cause}. Check its path and permissions");
    let check_size = |size: u64| match size {
        ..=MAX_BYTES => Ok(()),
        _ => Err(format!("it is larger than the limit of {} MiB. Use a coarser grid", MAX_BYTES >> 20)),
    };
    let file = File::open(path).map_err(unreadable)?;
    check_size(file.metadata().map_err(unreadable)?.len())?;
    // A pipe does not tell its size.
    let mut bytes = Vec::new();
    check_size(file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64)?;
    Ok(bytes)
}

/// With every line ended by LF. What is not UTF-8 is taken as Latin-1, which keeps no-break spaces and µ.
fn decode(bytes: &[u8]) -> Checked<String> {
    let text = crate::text::from_utf16(bytes).unwrap_or_else(|| {
        bytes.utf8_chunks().fold(String::with_capacity(bytes.len()), |mut text, chunk| {
            text.push_str(chunk.valid());
            text.extend(chunk.invalid().iter().copied().map(char::from));
            text
        })
    });
    if text.contains('\0') {
        return Err("it is not text, but perhaps an Excel workbook or an archive. Save it as CSV".into());
    }
    let plain = |c: char| match c {
        '\r' => '\n',
        // The full-width forms of East Asian keyboards.
        '\u{FF01}'..='\u{FF5E}' => char::from((u32::from(c) - 0xFEE0) as u8),
        _ => c,
    };
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    Ok(text.replace("\r\n", "\n").chars().map(plain).collect())
}

fn parse(text: &str, are_si: bool) -> Checked<Grid> {
    let lines = cells::lines(text);
    let mut header = Header::find(lines.clone())?;
    let header_line = header.line;
    let mut marks = DecimalMarks::default();
    let mut rows = Vec::new();
    for line in lines.skip_while(|line| line.number <= header_line) {
        if line.is_comment {
            header.absorb(line, rows.is_empty())?;
            continue;
        }
        match row(line, &header, &mut marks) {
            Ok(row) => rows.push(row),
            Err(_) if header.absorb(line, rows.is_empty())? => {}
            Err(fault) => return Err(format!("line {}: {fault}", line.number)),
        }
    }
    marks.check()?;
    let mut divisors = [1.0; 6];
    for column in &header.columns {
        divisors[column.quantity] = column.divisor(are_si)?;
    }
    points::grid(rows, divisors)
}

fn row<'a>(line: Line<'a>, header: &Header, marks: &mut DecimalMarks<'a>) -> Checked<Row> {
    let cells = line.cells(header.separator);
    // Blanks cannot show which cell is empty, so with them a short row has no sure reading.
    let is_short = header.separator == ' ' && cells.len() < header.width;
    if is_short || cells.iter().skip(header.width).any(|cell| !cell.is_empty()) {
        let remedy = match header.separator {
            ',' => "Name every column, and write numbers with a decimal point or in quotes",
            ' ' => "Give every column one word as its name and one value in each row",
            _ => "Name every column",
        };
        let plural = if cells.len() == 1 { "" } else { "s" };
        return Err(format!(
            "this row has {} cell{plural}, but the header in line {} has {}. {remedy}",
            cells.len(),
            header.line,
            header.width
        ));
    }
    let mut values = [0.0; 6];
    for column in &header.columns {
        let name = NAMES[column.quantity];
        let cell = cells.get(column.position).copied().unwrap_or("");
        values[column.quantity] = number(cell).ok_or_else(|| match cell {
            "" => format!("{name} is missing. Give it a value, or begin the line with # if it is a comment"),
            _ => format!(
                "{name} is {}, which is not a finite number. Write it like -1234.5 or 1.2e-3, without a unit \
                 or thousands marks, or begin the line with # if it is a comment",
                quoted(cell)
            ),
        })?;
        marks.note(line.number, cell);
    }
    Ok(Row { line: line.number, point: padded(&values[..3]), field: padded(&values[3..]) })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// B_y is -0.25 at x = 0.5 and 2 at x = 1.5.
    #[track_caller]
    fn assert_is_the_ramp(bytes: &[u8]) {
        let text = decode(bytes).unwrap();
        let grid = parse(&text, true).unwrap_or_else(|fault| panic!("{text:?}: {fault}"));
        assert_eq!([0, 1, 2].map(|axis| grid.range(axis)), [Some([0.5, 1.5]), None, None], "{text:?}");
        assert_eq!([0.5, 1.5].map(|x| grid.at([x; 3])), [[0.0, -0.25, 0.0], [0.0, 2.0, 0.0]], "{text:?}");
    }

    #[test]
    fn tables_are_read_as_people_save_them() {
        for text in [
            "x,B_y\n0.5,-0.25\n1.5,2",
            "\u{FEFF}sep=;\r\nX;BY\r\n0,5;-0,25\r\n1,500;2\r\n\u{1A}",
            "B y\tx\r2\t1.5\r−0.25\t0.5\r2\t1.5\r",
            "| x | B.y |\n|---|---|\n| 0.5 | -0.25 |\n| 1.5 | 2 |\n",
            "\"x\", \"B_y\"\n\"0,5\", \"-0,25\"\n\u{A0}1.5 ,2\n",
            "B_y along x\n2024\n\n  x   B y  |B|\n 5.0D-1  -2.5d-1 0.25\n 1.5  2  2\n",
            "# Bx By Bz against x\n# x B_y\n# B_y along x\n0.5,-0.25\n% note\n1.5,2\n",
            ",,,\n,x,B_y,\n,0.5,-0.25,\n,,,\n,x,B_y,\n,1.5,2,,\n",
            "#,x,z,B_y,B_y_error\n1,0.5,0,-0.25,n/a\n2,1.5,1e-17,2\n3,1.5000000000001,0,2\n",
            "x,B_y,note\n0.5,-0.25,\"two,\nlines\"\n1.5,2,5\" bore\n",
            "x,B_y,note\n0.5,-0.25,\"stray\n1.5,2,\"stray\n",
            "x (mm),B_y [mT]\n500,-250\n1500,2000\n",
            "x （mm），B_y\n５００，－0.25\n1500，2\n",
            "x,B_y [-]\nmm,-\n500,-0.25\n1500,2\n",
            "x / cm  B_y/kG\n50 -2.5\n150 20\n",
            "\"x\n(mm)\",By_G\n500,-2500\n1500,20000\n",
            "x;B_y\n[mm];T\n500;-0.25\nx;B_y\n[mm];T\n1500;2\n",
            "# x By\n# cm mT\n50 -250\n150 2000\n",
            "% Length unit:  mm\n% x   mf.By (T)\n500  -0.25\n1500  2\n",
        ] {
            assert_is_the_ramp(text.as_bytes());
            assert_is_the_ramp(&text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        }
        assert_is_the_ramp(b"Me\xDFreihe\nx;B_y\n0,5\xA0;-0,25\n1,5;2\n");
    }

    #[test]
    fn rows_may_come_in_any_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20 {
            let [nx, ny, nz] = [2, 1, 1].map(|least| rng.u32(least..5));
            let point = |n: u32| [n % nx, n / nx % ny, n / nx / ny].map(|i| f64::from(i * i) - 1.0);
            let points = (0..nx * ny * nz).map(point);
            let row = |[x, y, z]: [f64; 3]| format!("{z},{},{x},{},{y}\n", x + 10.0 * y, x * z);
            let mut rows: Vec<String> = points.clone().map(row).collect();
            rng.shuffle(&mut rows);
            let grid = parse(&format!("z,Bx,x,Bz,y\n{}", rows.concat()), false).unwrap();
            for [x, y, z] in points {
                assert_eq!(grid.at([x, y, z]), [x + 10.0 * y, 0.0, x * z]);
            }
        }
    }

    #[test]
    fn faults_are_named_with_their_line() {
        for (text, expected) in [
            ("", "it has no header"),
            ("0,1\n1,2\n", "it has no header"),
            ("r,B_z\n0,1\n", "line 1: the header has no coordinate"),
            ("title\nx,B\n0,1\n", "line 2: the header has no component"),
            ("x,Bx,B_x\n0,1,1\n", "line 1: the header has B_x twice"),
            ("x,Bx\n", "it has fewer than two points"),
            ("x,Bx\n0,1\n", "it has fewer than two points"),
            ("x,Bx\n0,nan\n1,1\n", "line 2: B_x is \"nan\", which is not a finite"),
            ("x,Bx\n0,1\n#N/A,1\n", "line 3: x is \"#N/A\""),
            ("x,Bx\n0,1\n\n1\n", "line 4: B_x is missing"),
            ("x,Bx\n0,1\n1,2,5\n", "line 3: this row has 3 cells"),
            ("x Bx i\n0 1 1\n1 2\n", "line 3: this row has 2 cells"),
            ("x;Bx\n0;1.234,5\n", "line 2: B_x is \"1.234,5\""),
            ("x;Bx\n0;1\n1,000;2\n", "line 3: \"1,000\" may have"),
            ("x;Bx\n0,5;1\n1.000;2\n", "line 3: \"1.000\" may have"),
            ("x (in),Bx\n0,1\n1,2\n", "line 1: x has the unit \"in\", which is not one of m, cm, mm"),
            ("x,Bx\nm,mm\n0,1\n1,2\n", "line 2: B_x has the unit \"mm\""),
            ("x,By,Bx_uT\n0,1,1\n1,2,2\n", "line 1: B_x has the unit \"uT\""),
            ("x/m,Bx\n0,1\nx/mm,Bx\n1,2\n", "line 3: the columns or units differ"),
            ("# x Bx\n0 1\n# Bx x\n1 2\n", "line 3: the columns or units differ"),
            ("x,Bx\n0,1\n1,2\n0,3\n", "line 4: the field at x = 0 differs from that in line 2"),
            ("x,y,Bx\n0,0,1\n1,0,1\n1,2,1\n", "there is no row for x = 0, y = 2"),
        ] {
            let fault = parse(text, true).unwrap_err();
            assert!(fault.contains(expected), "{text:?}: {fault}");
        }
    }

    #[test]
    fn only_an_si_case_converts_units() {
        assert_eq!(parse("x (m),Bz (T)\n0,1\n2,3\n", false).unwrap().at([1.0; 3]), [0.0, 0.0, 2.0]);
        let fault = parse("x,Bz (mT)\n0,1\n2,3\n", false).unwrap_err();
        assert!(fault.contains("\"mT\", but the case is not in SI units"), "{fault}");
    }

    #[test]
    fn scattered_points_are_refused_without_building_their_grid() {
        let rows: String = (0..10_000).map(|i| format!("{i},{i},{i},1\n")).collect();
        let fault = parse(&format!("x,y,z,Bx\n{rows}"), true).unwrap_err();
        assert!(fault.contains("no row for x = 1, y = 0, z = 0"), "{fault}");
    }

    #[test]
    fn a_damaged_table_gives_a_finite_field_or_a_remedy() {
        let mut rng = fastrand::Rng::with_seed(2);
        let damage: Vec<char> = "\n\t ,;|\"#%()/_.-−µ\u{A0}019xyBe".chars().collect();
        for _ in 0..2000 {
            let mut table: Vec<char> =
                "x (mm),y,B_z\n,m,T\n0,0,1\n1,0,2\n0,1.5,3\n1,1.5,4\n".chars().collect();
            for _ in 0..rng.usize(1..5) {
                let place = rng.usize(..table.len());
                table[place] = damage[rng.usize(..damage.len())];
            }
            match parse(&String::from_iter(table), true) {
                Ok(grid) => assert!(grid.at([0.0; 3]).iter().all(|value| value.is_finite())),
                Err(fault) => assert!(fault.contains(". "), "{fault}"),
            }
        }
    }

    #[test]
    fn files_that_are_no_table_are_refused_by_name() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        std::fs::write(path("book.xlsx"), b"PK\x03\x04\x14\0\x06\0").unwrap();
        File::create(path("huge.csv")).unwrap().set_len(MAX_BYTES + 1).unwrap();
        for (name, expected) in
            [("", "a folder"), ("absent.csv", "cannot read"), ("book.xlsx", "Excel"), ("huge.csv", "512 MiB")]
        {
            let message = read(&path(name), true).unwrap_err().to_string();
            assert!(
                message.contains(expected) && message.contains(path(name).to_str().unwrap()),
                "{message}"
            );
        }
    }
}
