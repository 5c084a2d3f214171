//! `file:` URIs and paths. Windows' forms are handled on every system, so that they can be tested.

use std::path::{Path, PathBuf};

/// `None` for a document that is not a file, such as one not yet saved.
pub fn to_path(uri: &str) -> Option<PathBuf> {
    path_text(uri, cfg!(windows)).map(PathBuf::from)
}

pub fn of_path(path: &Path) -> Option<String> {
    Some(uri_text(
        std::path::absolute(path).ok()?.to_str()?,
        cfg!(windows),
    ))
}

fn path_text(uri: &str, is_windows: bool) -> Option<String> {
    let rest = uri.strip_prefix("file:")?;
    let local = ["///", "//localhost/"]
        .iter()
        .find_map(|start| rest.strip_prefix(start));
    let path = decoded(&local.map_or(rest.to_owned(), |path| format!("/{path}")))?;
    Some(match path.as_bytes() {
        [b'/', _, b':', ..] if is_windows => path[1..].to_owned(),
        _ => path,
    })
}

fn decoded(text: &str) -> Option<String> {
    let mut parts = text.split('%');
    let mut bytes = Vec::from(parts.next()?);
    for part in parts {
        let (digits, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend(rest.bytes());
    }
    String::from_utf8(bytes).ok()
}

/// Each `..` is resolved, or an editor would open a second copy of a file.
fn uri_text(path: &str, is_windows: bool) -> String {
    let is_separator = |c: char| c == '/' || (is_windows && c == '\\');
    let mut parts = Vec::new();
    for part in path.split(is_separator) {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    let encoded = |byte: u8| match byte.is_ascii_alphanumeric() || b"/:-._~".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let has_host = is_windows && path.starts_with(is_separator);
    let start = if has_host { "file://" } else { "file:///" };
    start.to_owned() + &parts.join("/").bytes().map(encoded).collect::<String>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uris_become_paths() {
        for (uri, is_windows, path) in [
            ("file:///my%20cod/%C3%A9.sfm", false, Some("/my cod/é.sfm")),
            ("file://localhost/a.sfm", false, Some("/a.sfm")),
            ("file:/a.sfm", false, Some("/a.sfm")),
            ("file:///c%3A/my%20cod/a.sfm", true, Some("c:/my cod/a.sfm")),
            ("file:///C:/a.sfm", true, Some("C:/a.sfm")),
            ("file://host/share/a.sfm", true, Some("//host/share/a.sfm")),
            ("untitled:Untitled-1", false, None),
            ("file:///100%", false, None),
        ] {
            assert_eq!(path_text(uri, is_windows).as_deref(), path);
        }
    }

    #[test]
    fn paths_become_uris() {
        for (path, is_windows, uri) in [
            (
                "/my cod/b/../é#.sfm",
                false,
                "file:///my%20cod/%C3%A9%23.sfm",
            ),
            (r"C:\my cod\./a.sfm", true, "file:///C:/my%20cod/a.sfm"),
            (r"\\host\share\a.sfm", true, "file://host/share/a.sfm"),
        ] {
            assert_eq!(uri_text(path, is_windows), uri);
        }
    }
}
