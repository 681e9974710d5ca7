use super::table::Table;
use crate::text::decode;

fn read(bytes: impl Into<Vec<u8>>) -> crate::Result<Vec<f64>> {
    Ok(Table::parse("t.csv", decode(bytes.into(), "t.csv")?, &["x"])?.rows(&["x", "heat flux"])?.0)
}

#[test]
fn every_way_to_save_a_table_reads_alike() {
    let clean = "x,heat flux\n0.5,0.001\n-2,30\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{clean}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let encoded = [
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
        [b"Temp\xe9rature\n", clean.as_bytes()].concat(),
    ];
    let typed = [
        clean,
        "\u{feff}x,heat flux\r\n0.5,0.001\r\n-2,30",
        "x,heat flux\r0.5,0.001\r\r-2,30\r",
        "sep=;\n X ;Heat  Flux\n0,5;0,001\n;\n-2;30\n",
        "x\theat flux\n0,5\t1,0D-3\n−2\t30\n",
        "Run 7\n\n  x   heat_flux\n  0.5   1.0D-3\n -2   3d1\n",
        "x \"heat flux\"\n0,5 0,001\n-2 30\n",
        "# made by hand, twice\n% and checked\n\"x\",\"heat flux\"\n\"0,5\",\"0,001\"\n-2,30\n",
        "# x heat_flux\n5e-1 1e-3\n# a pause\n-2 +30\n",
        "x,heat flux\nm,W/m^2\n0.5,0.001\n-2,30\n",
        "x (m),heat flux [W/m^2]\n0.5,0.001\n-2,30\n",
        "x (m) heat_flux (W / m^2)\n0.5 0.001\n-2 30\n",
        "% Nodes:  2\n% x      heat flux (W/m^2) @ t=0\n0.5  0.001\n-2  30\n",
        "\"x\" \"heat flux\"\n\"1\" 0.5 0.001\n\"2\" -2 30\n",
        ",x,heat flux\n0,0.5,0.001\n1,-2,30\n",
        "Results,,\nnote,heat flux,x,\n\"a, b\",0.001,.5,\n#2,30,-2,\n",
    ];
    for bytes in typed.map(|text| text.as_bytes().to_vec()).into_iter().chain(encoded) {
        let shown = String::from_utf8_lossy(&bytes).into_owned();
        assert_eq!(read(bytes).map_err(|error| error.to_string()), Ok(vec![0.5, 0.001, -2.0, 30.0]), "{shown:?}");
    }
}

#[test]
fn a_stray_byte_in_utf8_is_not_taken_for_a_code_page() {
    let error = read(["Température é\n".as_bytes(), b"x\xe9\n"].concat()).unwrap_err().to_string();
    assert!(error.starts_with("t.csv:2:2: the file mixes"), "{error}");
}

#[test]
fn a_doubtful_cell_is_named_and_never_guessed() {
    for (text, message) in [
        ("x,heat flux\n1,2\n3,\n5,6\n", "t.csv:3:2: row 2, column `heat flux`, is empty"),
        ("x,heat flux\nn/a,2\n3,4\n", "t.csv:2:1: row 1, column `x`, holds `n/a`"),
        ("x,heat flux\nNA,NA\n3,4\n", "t.csv:2:1: row 1"),
        ("x,heat flux\n1,2\n3,NaN\n", "holds `NaN`"),
        ("x\theat flux\n1\t1,234\n", "decimals or thousands"),
        ("x;heat flux\n1.234;2,5\n", "decimals or thousands"),
        ("x heat_flux\n1 2\n3\n5 6\n", "row 2 has 1 cells"),
        ("x,heat flux\n1,2\n3,4,5\n6,7\n", "row 2 has 3 cells"),
        ("x,X ,heat flux,heat flux\n1,2,3,4\n", "two columns"),
        ("x,heat flux\n", "no rows"),
        ("1,2\n3,4\n", "has no header"),
        ("5.1,1318.5,2.6\n9.5,1720,3.9\n", "has no header"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(message), "{text:?}: {error}");
    }
}
