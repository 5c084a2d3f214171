//! Opening and saving files, such that no mistake or crash can cost the user one.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;

use super::limits;
use crate::diagnostic::wording::nearest;
use crate::diagnostic::{Error, Result, codes};

pub fn read_file(path: &Path) -> Result<Vec<u8>> {
    let fault = |error| cannot_read(path, &error);
    let file = File::open(path).map_err(fault)?;
    let size = file.metadata().map_err(fault)?.len();
    let name = path.display().to_string();
    limits::FILE_BYTES.check(size.try_into().unwrap_or(usize::MAX), &name)?;
    // A pipe has no size to check beforehand.
    let mut bytes = Vec::with_capacity(size as usize);
    let mut limited = file.take(limits::FILE_BYTES.most as u64 + 1);
    limited.read_to_end(&mut bytes).map_err(fault)?;
    limits::FILE_BYTES.check(bytes.len(), &name)?;
    Ok(bytes)
}

fn cannot_read(path: &Path, error: &io::Error) -> Error {
    let name = path.display();
    let (message, help) = match error.kind() {
        _ if path.is_dir() => (
            format!("{name} is a folder"),
            "name a file in it".to_owned(),
        ),
        ErrorKind::NotFound => (format!("there is no file {name}"), help_for_absent(path)),
        _ => (
            format!("cannot read {name}: {}", error.kind()),
            "check that you may open it, and close it in any program that has it open".to_owned(),
        ),
    };
    Error::new(&codes::CANNOT_READ, message, help)
}

fn help_for_absent(path: &Path) -> String {
    const MOST_LOOKED_AT: usize = 10_000;
    let entries = fs::read_dir(folder_of(path))
        .into_iter()
        .flatten()
        .flatten();
    let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
    let mut names: Vec<String> = names.take(MOST_LOOKED_AT).collect();
    names.sort();
    let wanted = path.file_name().unwrap_or_default().to_string_lossy();
    match nearest(&wanted, names.iter().map(String::as_str)) {
        Some(near) => format!("did you mean {near}?"),
        None => "check the name; a path is relative to the folder of the script, and may use / on any system".to_owned(),
    }
}

fn folder_of(path: &Path) -> &Path {
    let parent = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// Writes beside the file and then renames, so that it is whole whatever happens: old or new.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    replace(path, bytes).map_err(|error| {
        let (cause, help) = match error.kind() {
            ErrorKind::NotFound => (
                "its folder does not exist".to_owned(),
                "make the folder first, or save in another",
            ),
            ErrorKind::InvalidInput => (
                "that is not the name of an ordinary file".to_owned(),
                "save under another name",
            ),
            ErrorKind::InvalidFilename => (
                "this system does not allow that name".to_owned(),
                "use a shorter name, without characters such as ? * : < > |",
            ),
            kind => (
                kind.to_string(),
                "close the file if another program has it open, or save somewhere else",
            ),
        };
        let message = format!("cannot save {}: {cause}", path.display());
        Error::new(&codes::CANNOT_SAVE, message, help)
    })
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // A link stays a link, and the file behind it changes.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let old = fs::metadata(&target).ok();
    match &old {
        Some(old) if !old.is_file() => return Err(ErrorKind::InvalidInput.into()),
        Some(old) if old.permissions().readonly() => return Err(ErrorKind::PermissionDenied.into()),
        _ => {}
    }
    // Made like any new file, since tempfile's own are hidden from other users.
    let create = |path: &Path| File::create_new(path);
    let mut file = tempfile::Builder::new().make_in(folder_of(&target), create)?;
    if let Some(old) = old {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(&target)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn saving_replaces_the_file_and_leaves_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.csv");
        write_atomically(&path, b"a longer first version").unwrap();
        write_atomically(&path, b"second").unwrap();
        assert!(write_atomically(&folder.path().join("absent/out.csv"), b"").is_err());
        assert!(write_atomically(folder.path(), b"").is_err());
        let too_long = write_atomically(&folder.path().join("a".repeat(300)), b"");
        assert!(too_long.unwrap_err().help().contains("shorter name"));
        assert_eq!(fs::read(&path).unwrap(), b"second");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn an_absent_or_huge_file_is_explained() {
        let folder = tempfile::tempdir().unwrap();
        let huge = File::create(folder.path().join("sizes.csv")).unwrap();
        huge.set_len(limits::FILE_BYTES.most as u64 + 1).unwrap();
        let read = |name| read_file(&folder.path().join(name)).unwrap_err();
        assert_eq!(read("size.csv").help(), "did you mean sizes.csv?");
        assert!(read("sizes.csv").is(&codes::OVER_LIMIT));
    }
}
