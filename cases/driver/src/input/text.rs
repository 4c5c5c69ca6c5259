//! Turns the bytes of an input file into text with `\n` line ends, however an editor saved it.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::GzDecoder;

/// Reads a text file of at most `mebibytes` MiB. The error is the cause, without the path.
pub fn read(path: &Path, mebibytes: u64) -> Result<String, String> {
    decode(&read_bytes(path, mebibytes)?)
}

pub fn read_bytes(path: &Path, mebibytes: u64) -> Result<Vec<u8>, String> {
    let limit = mebibytes << 20;
    let mut bytes = Vec::new();
    // A pipe has no size in its metadata, so the read is limited too.
    let size = File::open(path).and_then(|file| match file.metadata()?.len() {
        size if size > limit => Ok(size),
        _ => file.take(limit + 1).read_to_end(&mut bytes).map(|size| size as u64),
    });
    if size.map_err(|error| format!("cannot be read: {error}"))? > limit {
        return Err(format!("is larger than the limit of {mebibytes} MiB"));
    }
    Ok(bytes)
}

/// Reads a gzip archive that unpacks to at most `mebibytes` MiB.
pub fn read_gzip(path: &Path, mebibytes: u64) -> Result<Vec<u8>, String> {
    let (archive, limit) = (read_bytes(path, mebibytes)?, mebibytes << 20);
    if !archive.starts_with(b"\x1f\x8b") {
        return Err("is not a gzip archive; if it is unpacked already, take .gz off its name".into());
    }
    let (mut rest, mut bytes) = (&archive[..], Vec::new());
    // An archive may be several gzip members in a row, with zeros after the last.
    while rest.iter().any(|&byte| byte != 0) {
        let room = limit + 1 - bytes.len() as u64;
        GzDecoder::new(&mut rest).take(room).read_to_end(&mut bytes).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => {
                format!("is a gzip archive that is cut off at byte {}", archive.len())
            }
            _ => format!("is a corrupt gzip archive: {error}"),
        })?;
        if bytes.len() as u64 > limit {
            return Err(format!("unpacks to more than the limit of {mebibytes} MiB"));
        }
    }
    Ok(bytes)
}

/// Drops byte-order marks and the DOS end-of-file mark, and unifies line ends.
pub fn normalise(text: &str) -> String {
    text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n")
}

pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    let text = match marked.or_else(|| unmarked_utf16(bytes)) {
        Some(encoding) => encoding.decode_without_bom_handling_and_without_replacement(bytes),
        None => Some(match str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(_) => decode_legacy(bytes).into(),
        }),
    };
    match text {
        Some(text) if !text.contains('\0') => Ok(normalise(&text)),
        _ => Err("is not text in UTF-8, UTF-16 or Windows-1252; save it as plain UTF-8 text".into()),
    }
}

/// Decodes each run of bytes outside ASCII on its own, so that one stray byte does not garble valid UTF-8.
///
/// Western text has at most two such letters in a row. Longer runs come from an unknown code
/// page; they become U+FFFD, which does no harm in a comment and is refused in a value.
fn decode_legacy(bytes: &[u8]) -> String {
    let runs = bytes.chunk_by(|a, b| a.is_ascii() == b.is_ascii());
    runs.map(|run| match str::from_utf8(run) {
        Ok(text) => text.into(),
        Err(_) if run.len() <= 2 => WINDOWS_1252.decode_without_bom_handling(run).0,
        Err(_) => "\u{fffd}".into(),
    })
    .collect()
}

/// Input is mostly ASCII, which in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let mostly_zero = |half: usize| {
        let zeros = bytes.chunks_exact(2).filter(|unit| unit[half] == 0).count();
        zeros > bytes.len() / 4
    };
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(half, _)| mostly_zero(half)).map(|found| found.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        let files: [Vec<u8>; 8] = [
            "é = 1€\nb\n".into(),
            "\u{feff}é = 1€\r\nb\r\n".into(),
            b"\xe9 = 1\x80\rb\r\x1a".into(),
            b"\xc3\xa9 = 1\x80\nb\n".into(),
            utf16("\u{feff}é = 1€\r\nb\r\n", u16::to_le_bytes),
            utf16("\u{feff}é = 1€\nb\n", u16::to_be_bytes),
            utf16("é = 1€\nb\n", u16::to_le_bytes),
            utf16("é = 1€\nb\n", u16::to_be_bytes),
        ];
        for bytes in files {
            assert_eq!(decode(&bytes).as_deref(), Ok("é = 1€\nb\n"), "{bytes:?}");
        }
    }

    #[test]
    fn binary_and_cut_off_files_are_refused() {
        for bytes in [&b"PK\x03\x04\x14\0\x06\x01"[..], b"\xff\xfea\0b", b"\xff\xfe\0\0a\0\0\0"] {
            assert!(decode(bytes).unwrap_err().starts_with("is not text"));
        }
    }

    #[test]
    fn the_size_limit_is_exact() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, vec![b'a'; 1 << 20]).unwrap();
        assert_eq!(read(file.path(), 1).unwrap().len(), 1 << 20);
        std::fs::write(&file, vec![b'a'; (1 << 20) + 1]).unwrap();
        assert_eq!(read(file.path(), 1).unwrap_err(), "is larger than the limit of 1 MiB");
    }
}
