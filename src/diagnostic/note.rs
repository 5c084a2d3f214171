//! Things to tell the user that do not stop the script.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// Worth knowing; the result stands.
    Note,
    /// The result may mislead.
    Warning,
}

impl Level {
    pub fn word(self) -> &'static str {
        match self {
            Self::Note => "note",
            Self::Warning => "warning",
        }
    }
}

/// What a note is about, which decides when it can be left unsaid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    Result,
    /// One field of the result. It is dropped if the script takes another straight from the call.
    Field(&'static str),
    /// The model, whatever is asked of it. It is said once in a script.
    Model,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    pub level: Level,
    pub topic: Topic,
    pub message: String,
}

impl Note {
    pub fn info(message: impl Into<String>) -> Self {
        Self {
            level: Level::Note,
            topic: Topic::Result,
            message: message.into(),
        }
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self {
            level: Level::Warning,
            topic: Topic::Result,
            message: message.into(),
        }
    }

    pub fn about(self, topic: Topic) -> Self {
        Self { topic, ..self }
    }
}
