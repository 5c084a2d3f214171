//! The files that a session reads and writes. In the lab some are held in memory, so that a script
//! which runs at every keystroke cannot touch the disk.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use crate::data;
use crate::diagnostic::Result;
use crate::sync::locked;

/// Looking at a few files costs nothing and, unlike notifications, works on network drives too.
pub const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

pub type Bytes = Arc<Vec<u8>>;

/// What a file was when a run opened it, or tried to.
#[derive(Clone, PartialEq, Eq)]
enum Stamp {
    Absent,
    /// Its time of change and its length.
    OnDisk(SystemTime, u64),
    Held(Bytes),
}

#[derive(Clone)]
pub struct Input {
    pub path: PathBuf,
    stamp: Stamp,
}

impl Input {
    /// The file as it is on the disk.
    pub fn now(path: &Path) -> Self {
        let facts = path.metadata().ok();
        let stamp =
            facts.and_then(|facts| Some(Stamp::OnDisk(facts.modified().ok()?, facts.len())));
        Self {
            path: path.to_owned(),
            stamp: stamp.unwrap_or(Stamp::Absent),
        }
    }

    /// Whether it came from the disk, and has changed there.
    pub fn has_changed(&self) -> bool {
        !matches!(self.stamp, Stamp::Held(_)) && Self::now(&self.path).stamp != self.stamp
    }
}

/// What some statements did with files.
#[derive(Clone, Default)]
pub struct Uses {
    /// Every script and data file that was asked for, found or not.
    pub inputs: Vec<Input>,
    /// Those that were read as data, which `save` must not overwrite.
    data: BTreeSet<PathBuf>,
    /// What `save` wrote, where that is held back from the disk.
    pub saved: BTreeMap<PathBuf, Bytes>,
}

impl Uses {
    pub fn add(&mut self, later: &Self) {
        self.inputs.extend_from_slice(&later.inputs);
        self.data.extend(later.data.clone());
        self.saved.extend(later.saved.clone());
    }
}

#[derive(Default)]
pub struct Files {
    /// Files that stand in front of those on the disk, by [`identity`].
    pub given: BTreeMap<PathBuf, Bytes>,
    /// Whether `save` keeps what it writes in memory.
    pub holds_back: bool,
    /// The uses of statements that have ended, where each is kept apart.
    pub earlier: Uses,
    pub uses: Mutex<Uses>,
    /// While this is there, it takes what `save` writes.
    diversion: Mutex<Option<Vec<u8>>>,
}

impl Files {
    /// Notes the file as an input before it is opened, so that no later change is missed. It gives
    /// the bytes of a file that is held.
    pub fn open(&self, path: &Path) -> Option<Bytes> {
        let (held, mut uses) = (self.held(path), locked(&self.uses));
        if uses.inputs.iter().all(|input| input.path != path) {
            let mut input = Input::now(path);
            input.stamp = held.clone().map_or(input.stamp, Stamp::Held);
            uses.inputs.push(input);
        }
        held
    }

    pub fn read(&self, path: &Path) -> Result<Bytes> {
        let bytes = match self.open(path) {
            Some(held) => held,
            None => data::read_file(path)?.into(),
        };
        locked(&self.uses).data.insert(identity(path));
        Ok(bytes)
    }

    pub fn was_read(&self, path: &Path) -> bool {
        let path = identity(path);
        self.earlier.data.contains(&path) || locked(&self.uses).data.contains(&path)
    }

    pub fn write(&self, path: &Path, bytes: Vec<u8>) -> Result<()> {
        if let Some(diversion) = &mut *locked(&self.diversion) {
            *diversion = bytes;
            return Ok(());
        }
        if !self.holds_back {
            return data::write_atomically(path, &bytes);
        }
        locked(&self.uses)
            .saved
            .insert(identity(path), bytes.into());
        Ok(())
    }

    /// The bytes that `save` writes, which reach no file, and its result.
    pub fn diverted<T>(&self, save: impl FnOnce() -> T) -> (Bytes, T) {
        *locked(&self.diversion) = Some(Vec::new());
        let result = save();
        (
            locked(&self.diversion).take().unwrap_or_default().into(),
            result,
        )
    }

    /// Whether a statement would find its files as they were when it made these uses of them.
    pub fn are_as(&self, uses: &Uses) -> bool {
        let is_same = |input: &Input| {
            let now = self.held(&input.path).map(Stamp::Held);
            input.stamp == now.unwrap_or_else(|| Input::now(&input.path).stamp)
        };
        uses.inputs.iter().all(is_same) && !uses.saved.keys().any(|path| self.was_read(path))
    }

    fn held(&self, path: &Path) -> Option<Bytes> {
        let (path, uses) = (identity(path), locked(&self.uses));
        let latest_first = [&uses.saved, &self.earlier.saved, &self.given];
        latest_first
            .iter()
            .find_map(|files| files.get(&path))
            .cloned()
    }
}

/// One name for a file, however a script spells it, and whether or not it exists.
pub fn identity(path: &Path) -> PathBuf {
    if let Ok(real) = Path::new(".").join(path).canonicalize() {
        return real;
    }
    let folder = path.parent().map(identity).unwrap_or_default();
    match path.components().next_back() {
        Some(Component::Normal(name)) => folder.join(name),
        Some(Component::ParentDir) => folder.parent().unwrap_or(&folder).to_owned(),
        _ => path.to_owned(),
    }
}
